"""Choosing the drift weight, and the floor that keeps a mesh in one piece.

Where the drift can vanish, the bias falls like 1 / (1 + rho), so the largest weight is best. On a
poor mesh it cannot, and a large weight does harm; there the measured error decides.
"""

import math
from contextlib import suppress

import numpy as np

from meshrates.certificate.forward import UNMEASURABLE, exit_time_error
from meshrates.certificate.solution import Solution
from meshrates.certificate.verdict import LIMITS, grade
from meshrates.fem.geometry import used_vertices
from meshrates.mesh.topology import count_pieces
from meshrates.rates.problem import Problem
from meshrates.rates.solvers.drift_descent import LARGE_MESH_CELLS, dmbe
from meshrates.rates.solvers.least_error import mbe

FLOOR = 0.01  # of the median dual's weight: enough to pass a molecule, too little to add error
LADDER = (3.0, 10.0, 100.0, 1000.0)  # the error changes little between neighbouring rungs
# The bias of 1 / rho must stay below the error of the mesh, which is smaller on a fine one.
FINE_MESH_VERTICES, FINE_MESH_WEIGHT = 30_000, 10_000.0
# On sound meshes, this weight leaves a few hundredths of MBE's drift; on poor ones, over a tenth.
PROBE_WEIGHT, VANISHED_SHARE = 100.0, 0.1
AS_GOOD = 1.1  # errors within this factor count as equal, and the larger weight is preferred
WORTH_CLIMBING = 0.9  # weights above the probe's are costly, so the error must fall by this
# No weight was seen to take more than two fifths off MBE's error in the exit time, or more than a
# third off either error at the middle of the ladder. Beyond these multiples of what is good,
# the search cannot succeed. On fewer cells it is quick, and is always finished.
HOPELESS_START, HOPELESS_MIDDLE, QUICK_SEARCH_CELLS = 2.0, 1.5, 5000
GLIMPSE_SWEEPS = 2  # further ones raise MBE's error in the exit time, or hardly change it


class Unpromising(Exception):
    """No drift weight will give good rates, and finding the least bad one would take long."""


def whole_mbe(problem: Problem) -> Solution:
    """MBE, with the floor if it would otherwise trap molecules in a piece of the mesh."""
    return problem.mbe if _is_whole(problem, problem.mbe) else mbe(problem.dual, FLOOR)


def whole_dmbe(problem: Problem, rho: float, start: Solution, *, rough: bool = False) -> Solution:
    """The same for `dmbe`. A start that needed the floor keeps it."""
    if rho == 0:
        return whole_mbe(problem)
    solution = start
    # A rough solve usually shows the need for the floor, before a full one is spent without it.
    for is_rough in (True,) if rough else (True, False):
        solution = dmbe(problem.dual, problem.drift, rho, solution, solution.floor, rough=is_rough)
        if not (solution.floor or _is_whole(problem, solution)):
            return dmbe(problem.dual, problem.drift, rho, solution, FLOOR, rough=rough)
    return solution


def chosen_dmbe(problem: Problem) -> Solution:
    """`dmbe` with the best weight, and never worse than MBE."""
    in_a_hurry = problem.may_give_up and len(problem.geometry.cells) > QUICK_SEARCH_CELLS
    if in_a_hurry and problem.dual.mostly_slivers:
        _give_up_unless_exit_is_near(problem, mbe(problem.dual, sweeps=GLIMPSE_SWEEPS))
    if not np.any(problem.rough_mbe.witness):
        return problem.mbe  # FEM's own weights, or very nearly
    if problem.dual.mostly_slivers:  # the drift will not vanish, and the probe would be slow
        return _best_on_ladder(problem, None, in_a_hurry)
    probe = dmbe(problem.dual, problem.drift, PROBE_WEIGHT, problem.rough_mbe, rough=True)
    if _drift_vanishes(problem, probe):
        fine = len(problem.geometry.vertices) > FINE_MESH_VERTICES
        top = whole_dmbe(problem, FINE_MESH_WEIGHT if fine else LADDER[-1], probe)
        if _good_and_better_than_mbe(problem, top):
            return top
    if in_a_hurry:
        _give_up_unless_exit_is_near(problem, problem.rough_mbe)
    return _best_on_ladder(problem, probe, in_a_hurry)


def _give_up_unless_exit_is_near(problem: Problem, start: Solution) -> None:
    reference, floor = problem.reference, FLOOR * problem.geometry.median_dual_weights
    with suppress(*UNMEASURABLE):
        matrix = reference.matrix([np.maximum(start.weights, floor)])
        error = exit_time_error(reference, matrix, reference.volumes) or 0
        if error > HOPELESS_START * LIMITS["good"][1]:
            raise Unpromising


def _give_up_unless_nearly_good(problem: Problem, solution: Solution) -> None:
    with suppress(*UNMEASURABLE):
        errors = problem.meter.errors(problem.reference.matrix([solution.weights]))
        best_case = errors.of_modes.error, errors.exit_time_error or 0
        if grade(*(error / HOPELESS_MIDDLE for error in best_case)) != "good":
            raise Unpromising


def _is_whole(problem: Problem, solution: Solution) -> bool:
    """Weights below the floor do not count: they all but trap molecules too."""
    geometry = problem.geometry
    open_edges = geometry.edges.compress(
        solution.weights > FLOOR * geometry.median_dual_weights, axis=0
    )
    isolated = len(geometry.points) - len(used_vertices(open_edges, len(geometry.points)))
    return count_pieces(open_edges) + isolated <= len(problem.reference.pieces)


def _drift_vanishes(problem: Problem, probe: Solution) -> bool:
    """At the optimum, ||P Y|| is the energy norm of lambda / rho."""
    assert probe.drift_multipliers is not None
    geometry, drift = problem.geometry, problem.drift
    field = probe.drift_multipliers.ravel() / PROBE_WEIGHT
    remaining = math.sqrt(abs(field @ drift.multiply(field)) / geometry.measure)
    original = drift.size(problem.rough_mbe.weights - geometry.fem_weights, rough=True)
    return remaining < VANISHED_SHARE * original


def _measured_error(problem: Problem, solution: Solution) -> float:
    """Infinite if it cannot be measured, so that such weights are never preferred."""
    try:
        return problem.meter.errors(problem.reference.matrix([solution.weights])).combined
    except UNMEASURABLE:
        return math.inf


def _good_and_better_than_mbe(problem: Problem, solution: Solution) -> bool:
    reference = problem.reference
    try:
        errors = problem.meter.errors(reference.matrix([solution.weights]))
        if grade(errors.of_modes.error, errors.exit_time_error) != "good":
            return False
        if _is_whole(problem, problem.rough_mbe):  # its exit time alone usually settles the matter
            matrix = reference.matrix([problem.rough_mbe.weights])
            of_mbe = exit_time_error(reference, matrix, reference.volumes) or 0
            if of_mbe > AS_GOOD * errors.combined:
                return True
    except UNMEASURABLE:
        return False
    return _measured_error(problem, whole_mbe(problem)) >= errors.combined


def _best_on_ladder(problem: Problem, probe: Solution | None, in_a_hurry: bool) -> Solution:
    """The largest weight whose error is as good as the best, and no worse than MBE's."""
    solutions = [whole_mbe(problem)]
    errors = [_measured_error(problem, solutions[0])]
    large = len(problem.geometry.cells) > LARGE_MESH_CELLS
    for rho in LADDER[:-1] if large else LADDER:  # where drift remains, the last is very slow
        start = probe if probe and rho == PROBE_WEIGHT else solutions[-1]
        solutions.append(whole_dmbe(problem, rho, start, rough=True))
        errors.append(_measured_error(problem, solutions[-1]))
        if in_a_hurry and rho == LADDER[1]:
            _give_up_unless_nearly_good(problem, solutions[-1])
        if errors[-1] > (AS_GOOD if rho < PROBE_WEIGHT else WORTH_CLIMBING) * min(errors[:-1]):
            break
    acceptable = min(errors[0], AS_GOOD * min(errors))
    for rho, rough, error in reversed(list(zip(LADDER, solutions[1:], errors[1:], strict=False))):
        if error <= acceptable:
            solution = whole_dmbe(problem, rho, rough)
            if _measured_error(problem, solution) <= min(errors[0], AS_GOOD * acceptable):
                return solution
    return solutions[0]
