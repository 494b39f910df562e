"""An import path that was once documented. These names are in `formats.interface`."""

from meshrates.formats.results import ResultFormat, Trajectories

__all__ = ["ResultFormat", "Trajectories"]
