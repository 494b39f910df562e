"""Artificial viscosity around each negative edge."""

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.method import Method, equals
from meshrates.support.arrays import Floats


def viscosity(geometry: Geometry) -> Floats:
    """For each s_e < 0, add |s_e| / 2 to every edge at either end, so twice to e itself."""
    s = geometry.fem_weights
    halves = np.repeat(np.maximum(-s, 0) / 2, 2)
    at_vertex = np.bincount(geometry.edges.ravel(), halves, len(geometry.vertices))
    return np.asarray(np.maximum(s + at_vertex[geometry.edges].sum(axis=1), 0))


METHOD = Method(
    name="viscosity",
    source="the paper",
    explanation="adding artificial viscosity around negative finite-element rates",
    solve=lambda problem, _: Solution(viscosity(problem.geometry)),
    fits=equals(viscosity),
)
