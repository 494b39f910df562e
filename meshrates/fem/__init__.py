"""Finite elements and voxels on a mesh: geometry, tensors, drift, and the reference solutions."""
