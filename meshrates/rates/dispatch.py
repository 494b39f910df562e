"""Which method serves a set of cells, whether it can, and the call that runs it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meshrates.errors import InputError
from meshrates.rates.geometry import Geometry
from meshrates.rates.methods import auto, conic, nearest
from meshrates.rates.methods.dmbe import dmbe
from meshrates.rates.methods.fvm import fvm
from meshrates.rates.methods.gfet import gfet
from meshrates.rates.methods.local import mbe_local
from meshrates.rates.methods.nnfem import nnfem
from meshrates.rates.methods.viscosity import viscosity
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solution import Solution

# What a model's membranes get when the method is one that they cannot use.
_ON_MEMBRANES = {"dmbe": "delaunay", "gfet": "nnfem"}


def method_for(settings: Settings, dimension: int, *, membrane: bool, may_flip: bool = True) -> str:
    """The method that `settings` means for cells of this dimension."""
    method = settings.method
    if method == "auto" and settings.is_conic:
        method = "mbe"
    elif method == "auto":
        method = "dmbe" if dimension == 3 or settings.drift_weight is not None else "delaunay"
    if membrane:
        method = _ON_MEMBRANES.get(method, method)
    if method == "delaunay" and dimension == 3:
        raise InputError("delaunay is for triangles, and these are tetrahedra. Use auto.")
    return "mbe" if method == "delaunay" and (dimension == 1 or not may_flip) else method


def check_applies(method: str, settings: Settings, geometry: Geometry) -> None:
    """Refuse at once what would fail or take too long."""
    if method == "dmbe" and geometry.dimension == 2 and geometry.normal is None:
        raise InputError(
            "dmbe is for volumes and flat meshes, and this is a curved surface. Use auto."
        )
    if method == "nearest":
        nearest.check_size(len(geometry.edges))
    if settings.is_conic:
        conic.check_size(len(geometry.cells), geometry.dimension)


def solve(method: str, settings: Settings, problem: Problem) -> Solution:
    """Weights with all the evidence that a certificate needs."""
    if method == "mbe" and settings.is_conic:
        return problem.with_evidence(conic.conic_solution(problem.geometry, settings, None))
    solution = _METHODS[method](problem, settings)
    if settings.is_conic:
        solution = conic.conic_solution(problem.geometry, settings, solution.weights)
    return problem.with_evidence(solution)


def _dmbe(problem: Problem, settings: Settings) -> Solution:
    rho = settings.drift_weight
    if rho is None:
        solution = auto.chosen_dmbe(problem)
    elif settings.method == "auto":
        solution = auto.whole_dmbe(problem, rho, problem.rough_mbe)
    else:
        solution = dmbe(problem.dual, problem.drift, rho, problem.rough_mbe) if rho else problem.mbe
    if solution.drift_multipliers is None:  # weight 0
        return replace(solution, drift_multipliers=np.zeros_like(problem.geometry.points))
    return solution


def _gfet(problem: Problem, _: Settings) -> Solution:
    reference = problem.reference
    if any(len(piece.interior) == len(piece.vertices) for piece in reference.pieces):
        raise InputError("gfet needs a boundary, and this surface is closed. Use another method.")
    return Solution(gfet(problem.geometry, reference.fem_exit_times, reference.interior))


def _mbe(problem: Problem, settings: Settings) -> Solution:
    return problem.mbe if settings.method == "mbe" else auto.whole_mbe(problem)


_METHODS: dict[str, Callable[[Problem, Settings], Solution]] = {
    "dmbe": _dmbe,
    "delaunay": _mbe,  # on the flipped geometry
    "mbe": _mbe,
    "mbe-local": lambda problem, how: Solution(mbe_local(problem.geometry, how.sweeps, how.seed)),
    "nnfem": lambda problem, _: Solution(nnfem(problem.geometry)),
    "fvm": lambda problem, _: Solution(fvm(problem.geometry)),
    "gfet": _gfet,
    "viscosity": lambda problem, _: Solution(viscosity(problem.geometry)),
    "nearest": lambda problem, _: Solution(nearest.nearest(problem.geometry)),
}
