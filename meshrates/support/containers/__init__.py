"""MAT, HDF5 and XML, on which mesh and model formats are built, read safely from any source."""
