"""Making meshes. A `Body` says what to mesh; Gmsh and Mmg do so, in a process of their own."""
