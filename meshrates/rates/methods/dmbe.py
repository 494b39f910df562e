"""Drift-corrected MBE: minimise ||Y||^2 + rho ||P Y||^2, where P Y causes spurious drift."""

from dataclasses import replace

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.method import Method, claims_optimum
from meshrates.rates.methods import delaunay
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers import weight_search
from meshrates.rates.solvers.drift_descent import dmbe
from meshrates.support.errors import InputError


def _solve(problem: Problem, settings: Settings) -> Solution:
    rho = settings.drift_weight
    if rho is None:
        solution = weight_search.chosen_dmbe(problem)
    elif settings.method != METHOD.name:  # as a stand-in it must not cut the mesh
        solution = weight_search.whole_dmbe(problem, rho, problem.rough_mbe)
    else:
        solution = dmbe(problem.dual, problem.drift, rho, problem.rough_mbe) if rho else problem.mbe
    if solution.drift_multipliers is None:  # weight 0
        return replace(solution, drift_multipliers=np.zeros_like(problem.geometry.points))
    return solution


def _check_flat(geometry: Geometry) -> None:
    if geometry.dimension == 2 and geometry.normal is None:
        raise InputError(
            "dmbe is for volumes and flat meshes, and this is a curved surface. Use auto."
        )


METHOD = Method(
    name="dmbe",
    source="meshrates",
    explanation="minimising the backward error (Meinecke et al.) with a penalty on spurious drift",
    solve=_solve,
    stand_in=lambda use: delaunay.METHOD if use.membrane else None,
    check_limits=_check_flat,
    fits=claims_optimum(penalises_drift=True),
    converges=True,
    takes_drift_weight=True,
)
