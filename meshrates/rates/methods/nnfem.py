"""Non-negative FEM: what URDME and PyURDME do."""

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.method import Method, equals
from meshrates.support.arrays import Floats


def nnfem(geometry: Geometry) -> Floats:
    """w = max(s, 0)."""
    return np.maximum(geometry.fem_weights, 0)


METHOD = Method(
    name="nnfem",
    source="the paper",
    explanation="setting the negative finite-element rates to zero",
    solve=lambda problem, _: Solution(nnfem(problem.geometry)),
    fits=equals(nnfem),
    is_clipping=True,
)
