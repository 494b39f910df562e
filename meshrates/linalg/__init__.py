"""Linear solvers and eigensolvers whose cost grows linearly with the mesh."""
