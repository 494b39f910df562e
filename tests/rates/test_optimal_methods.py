"""The methods that optimise, against cvxpy on the problem as it is stated."""

import cvxpy as cp
import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, Mesh
from meshrates.rates.methods import nearest
from meshrates.rates.solvers import complementarity, drift_descent
from tests.helpers import peer_package
from tests.oracles import DenseProblem, off_diagonal

MESHES = {"square": gallery.box(2, 5, 0.24), "cube": gallery.box(3, 2)}
each_mesh = pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)


def solve(objective, constraints):
    cp.Problem(cp.Minimize(objective), constraints).solve(
        "CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11
    )


def cell_tensors(dense, y):
    blocks = cp.reshape(y, (len(dense.sizes), -1), "C")
    return [
        sum(blocks[k, n] * unit for n, unit in enumerate(dense.basis)) / np.sqrt(size)
        for k, size in enumerate(dense.sizes)
    ]


@each_mesh
@pytest.mark.parametrize("rho", [0, 3, 1000])
def test_weights_solve_the_quadratic_program(mesh, rho):
    dense = DenseProblem(mesh)
    assert dense.s.min() < -0.01
    y, P = cp.Variable(dense.C.shape[1]), dense.drift_projector()
    solve(cp.sum_squares(y) + rho * cp.sum_squares(P @ y), [dense.s + dense.C @ y >= 0])
    found = meshrates.jump_rates(mesh, method="dmbe", drift_weight=rho)
    np.testing.assert_allclose(
        dense.weights_of(found)[:, 0], dense.s + dense.C @ y.value, atol=1e-6
    )
    assert found.certificate.eta_frobenius == pytest.approx(np.linalg.norm(y.value), rel=1e-6)
    assert found.certificate.remaining_drift == pytest.approx(np.linalg.norm(P @ y.value), rel=1e-3)
    assert found.certificate.drift_weight == rho
    if rho == 0:
        assert (found.generator != meshrates.jump_rates(mesh, method="mbe").generator).nnz == 0


@pytest.mark.parametrize("mesh", [gallery.box(2, 3, 0.24), gallery.box(3, 2)], ids=MESHES)
@pytest.mark.parametrize(("norm", "floor"), [("spectral", None), ("frobenius", 0.8)])
def test_cone_programs(mesh, norm, floor):
    dense = DenseProblem(mesh)
    y = cp.Variable(dense.C.shape[1])
    constraints, tensors = [dense.s + dense.C @ y >= 0], cell_tensors(dense, y)
    objective = cp.sum_squares(y)
    if norm == "spectral":
        objective = np.array(dense.sizes) @ cp.square(cp.hstack([cp.sigma_max(Y) for Y in tensors]))
    else:
        assert meshrates.jump_rates(mesh, method="mbe").certificate.least_eigenvalue < floor
        constraints += [Y >> (floor - 1) * np.eye(mesh.dimension) for Y in tensors]
    solve(objective, constraints)
    model = meshrates.load(mesh, method="mbe", norm=norm, min_eigenvalue=floor)
    found = model.operators[0].certificate
    assert getattr(found, f"eta_{norm}") == pytest.approx(np.sqrt(objective.value), rel=1e-4)
    assert floor is None or found.least_eigenvalue >= floor
    assert meshrates.verify(model).problems == ()


def test_a_floor_that_given_rates_cannot_meet_is_refused():
    with pytest.raises(InputError, match=r"no tensors with eigenvalues of at least 0\.99"):
        meshrates.jump_rates(MESHES["square"], method="fvm", min_eigenvalue=0.99)


def test_nearest_has_the_least_two_norm():
    mesh = gallery.box(2, 3, 0.24)
    dense = DenseProblem(mesh)
    fem = dense.generator(dense.s)
    D, pattern = (
        cp.Variable(fem.shape),
        off_diagonal(meshrates.jump_rates(mesh, method="fvm").generator) > 0,
    )
    outside = ~pattern & ~np.eye(len(fem), dtype=bool)
    solve(cp.sigma_max(D - fem), [D[pattern] >= 0, D[outside] == 0, cp.sum(D, axis=0) == 0])
    found = meshrates.jump_rates(mesh, method="nearest")
    distance = np.linalg.norm(found.generator.toarray() - fem, 2)
    assert distance == pytest.approx(np.linalg.norm(D.value - fem, 2), rel=1e-3)
    assert found.certificate.steady_state_error > 1e-3


@pytest.mark.slow
def test_nearest_reaches_one_optimum_along_different_paths(tmp_path, monkeypatch):
    """Gmsh's cube is too large for cvxpy, and Newton's steps stall easily on it."""
    peer_package("gmsh")
    from benchmarks.meshes import generate

    generate("cube", 100, tmp_path / "cube.msh")
    mesh = meshrates.read_mesh(tmp_path / "cube.msh")
    dense = DenseProblem(mesh)

    def distance(stages):
        monkeypatch.setattr(nearest, "_STAGES", stages)
        rates = meshrates.jump_rates(mesh, method="nearest").generator.toarray()
        return np.linalg.norm(rates - dense.generator(dense.s), 2)

    assert distance(nearest._STAGES) == pytest.approx(distance(12), rel=1e-4)


def test_nearest_says_when_it_stops_short(monkeypatch):
    monkeypatch.setattr(nearest, "_MOST_STEPS", 1)
    with pytest.warns(meshrates.MeshratesWarning, match="stopped short"):
        meshrates.jump_rates(gallery.box(2, 3, 0.24), method="nearest")


@pytest.mark.parametrize("mesh", [gallery.box(3, 2), gallery.box(3, 3, seed=1)])
def test_local_sweeps_approach_the_global_optimum(mesh):
    def eta(**settings):
        return meshrates.jump_rates(mesh, method="mbe-local", **settings).certificate.eta_frobenius

    best = meshrates.jump_rates(mesh, method="mbe").certificate.eta_frobenius
    assert best * (1 - 1e-9) <= eta(sweeps=10) < min(eta(sweeps=1), 1.01 * best)
    assert eta(sweeps=1, seed=1) == eta(sweeps=1, seed=1) != eta(sweeps=1, seed=2)


@each_mesh
def test_local_analysis_reproduces_the_weights_and_improves_with_sweeps(mesh):
    from meshrates.fem import tensors
    from meshrates.fem.geometry import Geometry
    from meshrates.rates.solvers.patches import local_tensors

    geometry = Geometry.of(mesh.points, mesh.cells)
    weights = np.maximum(geometry.fem_weights, 0)
    once, often = (local_tensors(geometry, weights, sweeps, 0) for sweeps in (1, 8))
    np.testing.assert_allclose(
        tensors.weight_changes(geometry, once), weights - geometry.fem_weights, atol=1e-11
    )
    least = DenseProblem(mesh).eta(weights) ** 2
    assert least * (1 - 1e-9) <= tensors.energy(geometry, often) < tensors.energy(geometry, once)


@pytest.mark.parametrize("method", ["mbe", "dmbe"])
def test_a_solver_that_stops_short_still_gives_an_honest_certificate(method, monkeypatch):
    relax = complementarity.Complementarity.relax
    monkeypatch.setattr(
        complementarity.Complementarity, "relax", lambda *a, **_: relax(*a[:4], sweeps=1)
    )
    monkeypatch.setattr(drift_descent, "MAX_STEPS", 1)
    mesh = gallery.box(3, 3)
    model = meshrates.load(mesh, method=method, drift_weight=100 if method == "dmbe" else None)
    rates, dense = model.operators[0], DenseProblem(mesh)
    assert off_diagonal(rates.generator).min() >= 0
    assert rates.certificate.eta_frobenius == pytest.approx(
        dense.eta(dense.weights_of(rates)[:, 0])
    )
    assert rates.certificate.eta_lower_bound < 0.99 * rates.certificate.eta_frobenius
    assert "stopped short" in rates.certificate.advice[-1]
    assert meshrates.verify(model).problems == ()


def with_sliver(thickness):
    """A Delaunay mesh in which four points lie nearly in a plane and on a circle."""
    from scipy.spatial import Delaunay

    random = np.random.default_rng(1).uniform(-1, 1, (150, 3))
    ring = np.array([[0.2, 0, thickness], [-0.2, 0, thickness], [0, 0.2, 0], [0, -0.2, 0]])
    points = np.vstack([ring, random[np.linalg.norm(random, axis=1) > 0.3]])
    cells = Delaunay(points).simplices
    assert (cells.max(axis=1) == 3).any()
    return Mesh(points @ np.linalg.qr(random[:3])[0], cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    "thickness", [*(pytest.param(x, marks=pytest.mark.slow) for x in (1e-3, 1e-5, 1e-7)), 1e-9]
)
@pytest.mark.parametrize("method", ["auto", "dmbe", "mbe", "nnfem", "fvm"])
def test_a_sliver_leaves_the_result_verifiable(thickness, method):
    model = meshrates.load(with_sliver(thickness), method=method)
    assert meshrates.verify(model).problems == ()
    if method in ("dmbe", "mbe"):
        mild = meshrates.jump_rates(with_sliver(1e-3), method=method).certificate
        assert model.operators[0].certificate.eta_frobenius == pytest.approx(
            mild.eta_frobenius, rel=0.01
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_steps_below_the_rounding_of_a_sliver_do_not_undo_the_solution(seed):
    mesh, turn = (
        with_sliver(1e-10),
        np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0],
    )
    found, mild = (
        meshrates.jump_rates(one, drift_weight=10).certificate
        for one in (Mesh(mesh.points @ turn, mesh.cells), with_sliver(1e-3))
    )
    assert found.eta_frobenius == pytest.approx(mild.eta_frobenius, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "divisions"),
    [({"method": "nearest"}, 6), ({"method": "mbe", "norm": "spectral"}, 14)],
)
def test_methods_that_cannot_scale_state_their_limit(settings, divisions):
    with pytest.raises(InputError, match=r"box: .* at most [\d,]+ (edges|cells)"):
        meshrates.jump_rates(gallery.box(3, divisions, 0.1), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mbe", "nnfem"])
@pytest.mark.parametrize(("divisions", "sides"), [(3, [1, 1, 0.03]), (14, [1, 1e-3])])
def test_a_mesh_of_nothing_but_slivers_is_solved_and_verifies(divisions, sides, method):
    box = gallery.box(len(sides), divisions, 0.1)
    model = meshrates.load(Mesh(box.points * sides, box.cells), method=method)
    assert (model.operators[0].certificate.optimality_gap or 0) < 1e-6
    assert not any("witness" in problem for problem in meshrates.verify(model).problems)


def test_weights_whose_witness_cannot_be_found_still_get_a_true_bound(monkeypatch):
    mesh = MESHES["cube"]
    least = meshrates.jump_rates(mesh, method="nnfem").certificate.eta_frobenius
    monkeypatch.setattr(complementarity.Complementarity, "solve", lambda _, change: 0 * change)
    model = meshrates.load(mesh, method="nnfem")
    assert model.operators[0].certificate.eta_frobenius > least
    assert meshrates.verify(model).problems == ()
