"""The record in which a method says all that the rest of the package needs to know of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.support.arrays import Floats

_FORMULA_TOLERANCE = 1e-8  # of a weight's scale: far above rounding, and far below any edit


class Use(NamedTuple):
    """What a method is asked to serve. With `fixed_volumes`, the voxels may not change."""

    dimension: int
    membrane: bool
    fixed_volumes: bool
    settings: Settings


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to turn the finite-element weights s into weights w >= 0.

    Attributes
    ----------
    name, source
        As `--method` takes it, and whose idea it is.
    explanation
        Completes the sentence "Jump rates were computed by ...".
    solve
        Makes the weights on the edges. None if there is always a stand-in, or no edges are used.
    stand_in
        The method that serves a use in its place, if any. Raises `InputError` if none can.
    check_limits
        Raises `InputError`, at once, for cells on which `solve` would fail or take too long.
    fits
        For `verify`: whether stored weights are this method's, as far as shows without solving.
    converges
        Whether its error vanishes as the mesh is refined.
    voronoi_cells
        Whether the voxels are Voronoi cells, which bring their own neighbours and weights.
    flips, takes_drift_weight, is_clipping
        Whether it works on flipped triangles, uses that setting, and is what simulators do today.
    """

    name: str
    source: Literal["meshrates", "the paper"]
    explanation: str
    solve: Callable[[Problem, Settings], Solution] | None
    stand_in: Callable[[Use], "Method | None"] = lambda use: None
    check_limits: Callable[[Geometry], None] = lambda geometry: None
    fits: Callable[[Geometry, Solution], bool] = lambda geometry, solution: True
    converges: bool = False
    voronoi_cells: bool = False
    flips: bool = False
    takes_drift_weight: bool = False
    is_clipping: bool = False

    def serving(self, use: Use) -> "Method":
        """This method, or the last in its chain of stand-ins."""
        other = self.stand_in(use)
        return self if other is None else other.serving(use)


def equals(formula: Callable[[Geometry], Floats]) -> Callable[[Geometry, Solution], bool]:
    """`Method.fits` for weights that a formula gives."""

    def fits(geometry: Geometry, solution: Solution) -> bool:
        weights = solution.symmetric_weights
        allowed = _FORMULA_TOLERANCE * (geometry.weight_scale + weights)
        return bool((np.abs(weights - formula(geometry)) <= allowed).all())

    return fits


def claims_optimum(*, penalises_drift: bool) -> Callable[[Geometry, Solution], bool]:
    """`Method.fits` for weights with a proof of optimality, which the certificate then measures."""
    return lambda _, solution: (
        solution.tensors is not None
        or (
            solution.drift_weight is not None
            and (solution.drift_multipliers is not None) == penalises_drift
        )
    )
