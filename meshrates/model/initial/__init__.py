"""The molecules in each voxel at the start."""
