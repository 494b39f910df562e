"""Non-negative FEM: what URDME and PyURDME do."""

import numpy as np

from meshrates.rates.geometry import Geometry
from meshrates.support.arrays import Floats


def nnfem(geometry: Geometry) -> Floats:
    """w = max(s, 0)."""
    return np.maximum(geometry.fem_weights, 0)
