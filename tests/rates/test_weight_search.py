"""Each rule by which the drift weight is chosen, with the measured errors dictated."""

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates.certificate.forward import ForwardErrors, ModeErrors
from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.problem import Problem
from meshrates.rates.solvers import weight_search
from meshrates.rates.solvers.drift_descent import dmbe
from tests.helpers import FIXTURES

MESH = gallery.box(3, 3, 0.1)


def chosen(monkeypatch, errors, *, vanishes):
    """`errors` holds the mode error of each weight."""
    problem = Problem(Geometry.of(MESH.points, MESH.cells, by_position=True))
    weight_of = {problem.mbe.weights.tobytes(): 0, problem.rough_mbe.weights.tobytes(): 0}
    solve = weight_search.dmbe

    def recorded(*arguments, **options):
        solution = solve(*arguments, **options)
        weight_of[solution.weights.tobytes()] = solution.drift_weight
        return solution

    def dictated(weights):
        error = errors[weight_of[weights[0].tobytes()]]
        return ForwardErrors([], ModeErrors(error, error, np.ones(5), np.ones(5)), None)

    monkeypatch.setattr(weight_search, "dmbe", recorded)
    monkeypatch.setattr(weight_search, "_drift_vanishes", lambda *_: vanishes)
    monkeypatch.setattr(weight_search, "exit_time_error", lambda *_: None)
    problem.reference = type(
        "Passing", (), {"matrix": staticmethod(list), "volumes": 0, "pieces": [0]}
    )
    problem.meter = type("Dictating", (), {"errors": staticmethod(dictated)})
    return weight_search.chosen_dmbe(problem).drift_weight


@pytest.mark.parametrize(
    ("vanishes", "errors", "expected"),
    [
        (True, [0.03, 0.001, 0.001, 0.001, 0.009], 1000),  # good, and better than MBE
        (True, [0.03, 0.02, 0.01, 0.015, 0.02], 10),  # not good
        (True, [0.004, 0.003, 0.005, 0.006, 0.008], 3),  # good, but worse than MBE
        (False, [0.03, 0.001, 0.002, 0.001, 0.001], 3),  # the search ends where the error rises
        (False, [0.03, 0.02, 0.021, 0.0215, 0.001], 100),  # nearly as good, but not worth climbing
        (False, [0.03, 0.02, 0.01, 0.005, 0.0052], 1000),
        (False, [0.03, 0.031, 0.032, 0.032, 0.032], 0),  # never worse than MBE
    ],
)
def test_the_weight_follows_the_measured_errors(vanishes, errors, expected, monkeypatch):
    by_weight = dict(zip([0, *weight_search.LADDER], errors, strict=True))
    assert chosen(monkeypatch, by_weight, vanishes=vanishes) == expected


def test_the_search_weighs_the_exit_time_with_the_modes():
    modes = ModeErrors(0.0, 0.03, np.ones(5), np.ones(5))
    assert ForwardErrors([], modes, 0.04).combined == pytest.approx(0.05)


def problem_on(mesh, height=1):
    return Problem(Geometry.of(mesh.points * [1, 1, height], mesh.cells, by_position=True))


@pytest.mark.slow
@pytest.mark.parametrize(("height", "vanishes"), [(1, True), (0.2, False)])
def test_the_drift_vanishes_on_a_sound_mesh_but_not_on_a_squashed_one(height, vanishes):
    problem = problem_on(meshrates.read_mesh(FIXTURES / "reference" / "cube_gmsh_458.vtu"), height)
    probe = dmbe(problem.dual, problem.drift, weight_search.PROBE_WEIGHT, problem.rough_mbe)
    assert weight_search._drift_vanishes(problem, probe) == vanishes


def test_a_voxel_without_any_link_is_a_piece_too():
    problem = problem_on(MESH)
    whole = Solution(problem.geometry.median_dual_weights)
    cut = Solution(whole.weights * (problem.geometry.edges != 20).all(axis=1))
    assert weight_search._is_whole(problem, whole)
    assert not weight_search._is_whole(problem, cut)


@pytest.mark.parametrize(("method", "floor"), [("auto", weight_search.FLOOR), ("dmbe", 0)])
def test_a_given_weight_gets_the_floor_unless_dmbe_is_asked_for_by_name(method, floor, monkeypatch):
    monkeypatch.setattr(weight_search, "_is_whole", lambda *_: False)
    assert meshrates.jump_rates(MESH, method=method, drift_weight=10).parts[0].floor == floor
