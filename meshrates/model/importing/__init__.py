"""From another tool's reaction network to species and reactions, on a mesh or well mixed."""
