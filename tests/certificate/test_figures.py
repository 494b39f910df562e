"""The figures of a certificate, against dense linear algebra."""

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import meshrates
from fixtures import gallery
from meshrates.certificate.backward import Evidence
from meshrates.certificate.structure import check_structure
from meshrates.certificate.verdict import grade
from meshrates.fem.geometry import Geometry
from meshrates.rates.building import build_operator
from meshrates.rates.external import certify_rates
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers.least_error import mbe
from meshrates.support.phrases import pace, percent
from tests.helpers import shared
from tests.oracles import DenseProblem, slowest_modes

MESHES = {"dense": gallery.box(3, 3), "iterative": gallery.box(2, 13, 0.24)}


@pytest.mark.parametrize("method", ["nnfem", "gfet", "dmbe"])
@pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)
def test_every_figure(mesh, method):
    rates, dense = meshrates.jump_rates(mesh, method=method, diffusion=3), DenseProblem(mesh)
    found, D, fem, V = (
        rates.certificate,
        rates.generator.toarray(),
        3 * dense.generator(dense.s),
        dense.volumes,
    )
    errors = slowest_modes(D) / slowest_modes(fem) - 1
    inner = np.flatnonzero(((mesh.points > 0) & (mesh.points < 1)).all(axis=1))
    ours, exact = (
        np.linalg.solve(one.T[np.ix_(inner, inner)], -np.ones(len(inner))) for one in (D, fem)
    )
    steady = scipy.linalg.null_space(D)[:, 0]
    steady /= steady.sum()
    expected = {
        "slowest_mode_error": errors[0],
        "mode_error": np.sqrt(np.mean(errors**2)),
        "exit_time_error": np.sqrt(V[inner] @ (ours - exact) ** 2 / (V[inner] @ exact**2)),
        "steady_state_error": np.abs(steady / V - 1).max(),
        "jumps_per_molecule": -steady @ D.diagonal(),
        "eta_frobenius": dense.eta(dense.weights_of(rates).mean(axis=1)),
    }
    assert {name: getattr(found, name) for name in expected} == pytest.approx(
        expected, rel=1e-6, abs=2e-7
    )
    np.testing.assert_allclose(found.modes, slowest_modes(D), rtol=1e-6)
    clipped = slowest_modes(3 * dense.generator(np.maximum(dense.s, 0)))[0]
    assert found.clipping_error == pytest.approx(clipped / slowest_modes(fem)[0] - 1, abs=3e-5)


def test_a_nearly_trapped_voxel_is_found_as_the_slowest_mode():
    mesh = gallery.box(3, 12, 0.1)
    rates = meshrates.jump_rates(mesh, method="fvm")
    damping = np.ones(len(mesh.points))
    damping[1000] = 1e-3
    jumps = (
        sparse.diags_array(damping)
        @ (rates.generator - sparse.diags_array(rates.generator.diagonal()))
        @ sparse.diags_array(damping)
    )
    generator = jumps - sparse.diags_array(jumps.sum(axis=0))
    found = certify_rates(mesh, [(mesh.cells, 1.0)], generator, rates.volumes).certificate
    assert found.modes[0] == pytest.approx(-generator.diagonal()[1000], rel=0.01)
    assert found.verdict == "poor"


@pytest.mark.slow
def test_the_modes_of_a_poor_mesh_match_a_dense_solve():
    rates = meshrates.jump_rates(shared("meshes/steps_spine.inp"))
    roots = np.sqrt(rates.volumes)
    exact = np.linalg.eigvalsh(-rates.generator.toarray() * roots / roots[:, None])[1:6]
    np.testing.assert_allclose(rates.certificate.modes, exact, rtol=1e-6)


@pytest.mark.parametrize("method", ["nnfem", "gfet"])
def test_the_step_response_matches_the_matrix_exponential(method):
    mesh = gallery.box(2, 10, 0.24)
    dense, D = DenseProblem(mesh), meshrates.jump_rates(mesh, method=method).generator.toarray()
    start = dense.volumes * (np.tanh(20 * (mesh.points - 0.5)).prod(axis=1) + 1)
    response = meshrates.compare(mesh, [method], step_response=True).methods[0].step_response
    for time, error in response[::4]:
        ours, exact = (
            scipy.linalg.expm(time * one) @ start for one in (D, dense.generator(dense.s))
        )
        expected = np.sqrt(
            ((ours - exact) ** 2 / dense.volumes).sum() / (exact**2 / dense.volumes).sum()
        )
        assert error == pytest.approx(expected, abs=1e-3 * response[:, 1].max())


@pytest.mark.parametrize(
    ("matrix", "fault"),
    [
        ([[-4.0, 1, 1], [6, -1, 0], [-2, 0, -1]], "non_negative"),
        ([[-1.0, 1, 0], [1, -2, 1], [0, np.nan, -1]], "finite"),
        ([[-1.0, 1, 0], [1, -2 - 1e-11, 1], [0, 1, -1]], "mass_conserved"),
    ],
)
def test_structural_faults(matrix, fault):
    assert getattr(check_structure(sparse.csc_array(matrix), np.ones(3)), fault) is False


def test_a_volume_that_is_not_finite_is_a_fault():
    rates = sparse.csc_array([[-1.0, 1], [1, -1]])
    assert not check_structure(rates, np.array([1, np.inf])).finite


def test_the_floor_is_part_of_the_proof_of_optimality():
    geometry = Geometry.of(MESHES["dense"].points, MESHES["dense"].cells)
    problem = Problem(geometry)
    solution = problem.with_evidence(mbe(problem.dual, floor=0.3))
    sums = Evidence(geometry, solution, problem.drift).sums
    assert sums["dual"] == pytest.approx(sums["primal"], rel=1e-8)
    assert sums["primal"] > 1.1 * sums["bound"]


@pytest.mark.parametrize("method", ["dmbe", "voronoi"])
def test_each_voxel_without_diffusion_is_a_piece_of_its_own(method):
    mesh = gallery.box(3, 3)
    left = mesh.points[mesh.cells].mean(axis=1)[:, 0] < 0.3
    constants = [(mesh.cells[left], 0.0), (mesh.cells[~left], 1.0)]
    rates = build_operator(mesh, constants, Settings(method=method))
    frozen = np.count_nonzero(rates.generator.diagonal() == 0)
    assert rates.certificate.pieces == rates.certificate.mesh_pieces == 1 + frozen > 1


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [
        ((0.01, 0.05, 0.05), "good"),
        ((0.0101, None, 0), "fair"),
        ((0, 0.051, 0), "fair"),
        ((0.05, 0.15, 0.15), "fair"),
        ((0.051, 0, 0), "poor"),
        ((0, 0, 0.151), "poor"),
    ],
)
def test_the_limits_of_each_verdict(errors, verdict):
    assert grade(*errors) == verdict


def test_errors_in_words():
    assert [percent(x) for x in (0, 0.00021, 0.0999, 2.514)] == ["0 %", "0.021 %", "10 %", "251 %"]
    assert [pace(0.143), pace(-0.031)] == ["14 % too fast", "3.1 % too slow"]
