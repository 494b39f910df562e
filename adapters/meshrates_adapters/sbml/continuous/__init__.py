"""The standard layers of an SBML Spatial export: the continuous model that other tools read."""
