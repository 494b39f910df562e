"""Vertex-centred finite volumes on the median dual mesh."""

from meshrates.rates.geometry import Geometry
from meshrates.support.arrays import Floats


def fvm(geometry: Geometry) -> Floats:
    """w_e = sum |T| (g_j - g_i).t_e / ((d + 1) |t_e|^2), in which (g_j - g_i).t_e is always 2."""
    return 2 / (geometry.dimension + 1) * geometry.weight_scale
