"""How far cells are from regular."""

import math

import numpy as np

from meshrates.mesh.topology import local_edges, simplex_measures
from meshrates.support.arrays import Floats, Ints


def cell_quality(points: Floats, simplices: Ints) -> Floats:
    """The measure of each simplex over that of a regular one with the same mean squared edge.

    This is 1 for a regular simplex and 0 for a flat one, slivers included, in any unit.
    """
    dimension = simplices.shape[1] - 1
    pairs = local_edges(dimension + 1)
    mean_square = np.zeros(len(simplices))
    for a, b in pairs:
        edges = points[simplices[:, a]] - points[simplices[:, b]]
        mean_square += np.einsum("ki,ki->k", edges, edges) / len(pairs)
    unit_measure = math.sqrt((dimension + 1) / 2**dimension) / math.factorial(dimension)
    regular = unit_measure * mean_square ** (dimension / 2)
    quality = np.zeros(len(simplices))
    np.divide(simplex_measures(points, simplices), regular, out=quality, where=regular > 0)
    return np.minimum(quality, 1.0)
