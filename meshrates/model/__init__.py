"""Species, reactions and units, and their discretisation on a mesh."""
