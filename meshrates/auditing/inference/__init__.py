"""What unknown rates were meant to be: their mesh, then each species' region and constant."""
