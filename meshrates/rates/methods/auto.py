"""The choices behind `auto`: the drift weight, and the floor that keeps a mesh in one piece.

Where the drift can vanish, the bias falls like 1 / (1 + rho), so the largest weight is best. On a
poor mesh it cannot, and a large weight does harm; there the measured error decides.
"""

import math
from collections.abc import Callable

from meshrates.certificate.verdict import grade
from meshrates.rates.methods.dmbe import dmbe
from meshrates.rates.methods.mbe import mbe
from meshrates.rates.problem import Problem
from meshrates.rates.solution import Solution

FLOOR = 0.01
LADDER = (3.0, 10.0, 100.0, 1000.0)
FINE_MESH_VERTICES, FINE_MESH_WEIGHT = 30_000, 10_000.0
PROBE_WEIGHT, VANISHED_SHARE = 100.0, 0.1


def whole_mbe(problem: Problem) -> Solution:
    return _kept_whole(problem, lambda floor: mbe(problem.dual, floor) if floor else problem.mbe)


def whole_dmbe(problem: Problem, rho: float, start: Solution) -> Solution:
    if rho == 0:
        return whole_mbe(problem)
    return _kept_whole(problem, lambda floor: dmbe(problem.dual, problem.drift, rho, start, floor))


def chosen_dmbe(problem: Problem) -> Solution:
    """`dmbe` with the best weight, and never worse than MBE."""
    if problem.mbe.witness is None or not problem.mbe.witness.any():
        return problem.mbe  # FEM's own weights
    probe = dmbe(problem.dual, problem.drift, PROBE_WEIGHT, problem.mbe, tolerance=1e-3)
    if _drift_vanishes(problem, probe):
        fine = len(problem.geometry.vertices) > FINE_MESH_VERTICES
        top = whole_dmbe(problem, FINE_MESH_WEIGHT if fine else LADDER[-1], probe)
        if _good_and_better_than_mbe(problem, top):
            return top
    return _best_on_ladder(problem)


def _kept_whole(problem: Problem, solve: Callable[[float], Solution]) -> Solution:
    """`solve(0)`, or `solve(FLOOR)` if that would trap molecules in a piece of the mesh."""
    solution = solve(0.0)
    whole = problem.reference.keeps_whole(problem.reference.matrix([solution.weights]))
    return solution if whole else solve(FLOOR)


def _drift_vanishes(problem: Problem, probe: Solution) -> bool:
    """At the optimum, ||P Y|| is the energy norm of lambda / rho."""
    assert probe.drift_multipliers is not None
    geometry, drift = problem.geometry, problem.drift
    field = probe.drift_multipliers.ravel() / PROBE_WEIGHT
    remaining = math.sqrt(abs(field @ drift.multiply(field)) / geometry.measure)
    original = drift.size(problem.mbe.weights - geometry.fem_weights, tolerance=1.0)
    return remaining < VANISHED_SHARE * original


def _good_and_better_than_mbe(problem: Problem, solution: Solution) -> bool:
    reference = problem.reference

    def error_of_mbe(at_least: float) -> float:
        matrix = reference.matrix([whole_mbe(problem).weights])
        # The exit time is cheap, and usually settles the matter alone.
        exit_time_error = reference.exit_time_error(matrix, reference.volumes) or 0.0
        return exit_time_error if exit_time_error >= at_least else reference.errors(matrix).combined

    errors = reference.errors(reference.matrix([solution.weights]))
    good = grade(errors.mode_error, errors.exit_time_error) == "good"
    return good and error_of_mbe(errors.combined) >= errors.combined


def _best_on_ladder(problem: Problem) -> Solution:
    """The largest weight whose error is within a tenth of the best, and no worse than MBE's."""
    reference, solution = problem.reference, problem.mbe
    solutions, errors = [], []
    for rho in (0.0, *LADDER):
        solution = whole_dmbe(problem, rho, solution)
        solutions.append(solution)
        errors.append(reference.errors(reference.matrix([solution.weights])).combined)
        if errors[-1] > 1.2 * min(errors):
            break
    acceptable = min(errors[0], 1.1 * min(errors))
    return [one for one, error in zip(solutions, errors, strict=True) if error <= acceptable][-1]
