"""The result of a simulation, and the files that it is written to."""
