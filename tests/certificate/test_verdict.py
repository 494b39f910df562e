"""Each figure can spoil a verdict, and no failure to measure can improve one."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import meshrates
from meshrates.certificate import structure, verdict
from meshrates.certificate.certificate import worst_verdict
from meshrates.fem import piece
from meshrates.fem.drift import Drift
from meshrates.fem.piece import Piece
from meshrates.linalg import laplacians
from meshrates.linalg.krylov import NotConverged, conjugate_gradients
from meshrates.rates.description import describe
from tests.helpers import FIXTURES

MESH = meshrates.read_mesh(FIXTURES / "reference" / "cube_gmsh_458.vtu")


def rates(mesh=MESH):
    return meshrates.jump_rates(mesh, drift_weight=100)


@functools.cache
def good():
    certificate = rates().certificate
    assert certificate.verdict == "good"
    return certificate


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"mode_error": 0.02}, "fair"),
        ({"exit_time_error": 0.1}, "fair"),
        ({"steady_state_error": 0.1}, "fair"),
        ({"steady_state_error": 0.2}, "poor"),
        ({"steady_state_error": None}, "poor"),
        ({"mode_error": None}, "poor"),
        ({"exit_time_error": np.nan}, "poor"),
        ({"pieces": 2}, "invalid"),
        ({"finite": False}, "invalid"),
        ({"non_negative": False}, "invalid"),
        ({"mass_conserved": False}, "invalid"),
    ],
)
def test_each_figure_counts(changes, expected):
    assert verdict.verdict_of(replace(good(), **changes)) == expected


@pytest.mark.parametrize("error", [0.1, -0.1])
def test_the_wall_counts_with_either_sign(error):
    assert verdict.overall_verdict(replace(good(), total_mode_error=0, wall_error=error)) == "fair"


def test_the_worst_of_several_verdicts_counts():
    assert worst_verdict(["fair", "poor", "good"]) == "poor"


def assert_unmeasured(certificate):
    assert (certificate.verdict, certificate.mode_error) == ("poor", None)
    assert "could not be measured" in " ".join(describe(certificate))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_exit_time_that_is_not_finite_is_not_dropped(value, monkeypatch):
    good()
    monkeypatch.setattr(Piece, "exit_time_error", lambda *_: value)
    assert_unmeasured(rates().certificate)
    assert_unmeasured(meshrates.jump_rates(MESH, method="dmbe").certificate)


@pytest.mark.parametrize("spoilt", [0, 1])
def test_modes_that_are_not_finite_on_any_piece_are_not_dropped(spoilt, monkeypatch):
    both = meshrates.Mesh(
        np.vstack([MESH.points, MESH.points + 2]),
        np.vstack([MESH.cells, MESH.cells + len(MESH.points)]),
    )
    modes = Piece.modes
    monkeypatch.setattr(
        Piece,
        "modes",
        lambda self, *rest: (
            modes(self, *rest) * (np.nan if (self.points.min() > 1) == spoilt else 1)
        ),
    )
    assert_unmeasured(rates(both).certificate)


def test_a_linear_solve_that_stops_short_is_made_again_directly(monkeypatch):
    expected = good().exit_time_error
    monkeypatch.setattr(
        piece, "conjugate_gradients", functools.partial(conjugate_gradients, max_steps=0)
    )
    assert rates().certificate.exit_time_error == pytest.approx(expected, rel=1e-5)


def test_an_eigensolve_that_stops_short_is_not_believed(monkeypatch):
    from scipy.sparse.linalg import eigs

    expected = good().modes
    monkeypatch.setattr(piece.eigen, "MAX_STEPS", 1)
    np.testing.assert_allclose(rates().certificate.modes, expected, rtol=1e-6)
    monkeypatch.setattr(piece.eigen, "eigs", functools.partial(eigs, maxiter=1, ncv=11))
    assert_unmeasured(rates().certificate)


def test_a_drift_that_was_not_measured_proves_no_optimum(monkeypatch):
    def fail(*_, **__):
        raise NotConverged

    monkeypatch.setattr(Drift, "size", fail)
    found = rates().certificate
    assert (found.remaining_drift, found.optimality_gap) == (None, None)


def test_a_steady_state_that_does_not_settle_is_not_reported(monkeypatch):
    monkeypatch.setattr(structure, "_MOST_TIME_STEPS", 1)
    found = meshrates.jump_rates(MESH, method="gfet").certificate
    assert (found.steady_state_error, found.verdict) == (None, "poor")


@pytest.mark.parametrize("diagonal", [np.geomspace(1, 1e6, 50), [1.0, -1.0], [1.0, np.nan]])
def test_conjugate_gradients_say_when_they_fail(diagonal):
    diagonal = np.array(diagonal)
    with pytest.raises(NotConverged):
        conjugate_gradients(diagonal.__mul__, np.ones(len(diagonal)), np.copy, 1e-9, max_steps=5)


def test_stagnation_is_not_taken_for_convergence(monkeypatch):
    monkeypatch.setattr(laplacians, "DIRECT_SIZE", 0)
    monkeypatch.setattr(laplacians, "_gmres_cycle", lambda _, rest: 0 * rest)
    matrix = sparse.csr_array([[2.0, -1], [-0.5, 2]])
    np.testing.assert_allclose(matrix @ laplacians.general_solver(matrix)(np.ones(2)), 1)


def test_prose_follows_the_limits(monkeypatch):
    monkeypatch.setitem(verdict.LIMITS, "good", (0.02, 0.07))
    assert "within 2 %" in verdict.meaning("good") and "within 7 %" in verdict.meaning("good")
    assert "more than 5 %" in verdict.meaning("poor")
