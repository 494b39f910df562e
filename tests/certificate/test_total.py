"""The total error, against scikit-fem's quadratic elements and exact solutions."""

import math
from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, eigsh, splu, spsolve
from skfem.helpers import dot, grad

import meshrates
from fixtures import gallery
from meshrates.fem import quadratic_piece
from meshrates.linalg import pencil
from meshrates.mesh import topology
from meshrates.rates.description import describe
from meshrates.support.phrases import percent
from tests.helpers import FIXTURES, shared
from tests.oracles import DenseProblem, slowest_modes

NEURITE = FIXTURES / "cases" / "meshes" / "thin_neurite.vtu"


def quadratic(points, cells, constants=1.0):
    """The five slowest modes, the mean life under binding, and kappa."""
    used, cells = np.unique(cells, return_inverse=True)
    arrays = np.ascontiguousarray(points[used].T), np.ascontiguousarray(cells.T)
    d = len(arrays[1]) - 1
    mesh = (skfem.MeshTet if d == 3 else skfem.MeshTri)(*arrays)
    element = skfem.ElementTetP2() if d == 3 else skfem.ElementTriP2()
    basis = skfem.Basis(mesh, element, intorder=5)
    constants = np.broadcast_to(np.reshape(constants, (-1, 1)), basis.dx.shape)
    stiffness = skfem.BilinearForm(lambda u, v, _: constants * dot(grad(u), grad(v))).assemble(
        basis
    )
    product = skfem.BilinearForm(lambda u, v, _: u * v)
    mass, wall = product.assemble(basis), product.assemble(skfem.FacetBasis(mesh, element))
    kappa = 0.1 * np.average(constants, weights=basis.dx) * wall.sum() / (d * mass.sum())
    load = mass @ np.ones(basis.N)
    life = load @ inverse(stiffness + kappa * wall).matvec(load) / mass.sum()
    shift = -constants.min() / np.ptp(points) ** 2
    modes = eigsh(stiffness, 9, mass, shift, OPinv=inverse(stiffness - shift * mass), tol=1e-8)[0]
    return np.sort(modes)[1:6], life, kappa


def inverse(matrix):
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return LinearOperator(matrix.shape, factors.solve, dtype=float)


def rms(modes, exact):
    return math.sqrt(np.mean((np.divide(modes, exact) - 1) ** 2))


def assert_matches(operator, points, cells, constants):
    found, (modes, life, kappa) = operator.certificate, quadratic(points, cells, constants)
    np.testing.assert_allclose(found.reference_modes, modes, rtol=1e-4)
    assert found.total_mode_error == pytest.approx(rms(found.modes, modes), abs=1e-4)
    assert found.total_slowest_mode_error == pytest.approx(found.modes[0] / modes[0] - 1, abs=1e-4)
    assert found.mesh_error == pytest.approx(rms(found.fem_modes, modes), abs=1e-4)
    if not found.voronoi_cells:
        areas = topology.lumped_measures(points, topology.boundary_facets(cells))[operator.voxels]
        binding = sparse.diags_array(kappa * areas / operator.volumes)
        lives = spsolve((binding - operator.generator.T).tocsc(), np.ones(len(areas)))
        ours = np.average(lives, weights=operator.volumes)
        assert found.wall_error == pytest.approx(ours / life - 1, abs=2e-4)


@pytest.mark.parametrize("method", ["dmbe", "gfet"])
@pytest.mark.parametrize("mesh", [gallery.box(3, 2), gallery.box(3, 5, 0.1), gallery.box(2, 12)])
def test_the_figures_are_those_of_quadratic_elements(mesh, method):
    rates = meshrates.jump_rates(mesh, method=method, diffusion=3)
    assert_matches(rates, mesh.points, mesh.cells, 3.0)


@pytest.mark.parametrize(
    "name",
    [
        None,
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("steps_axon.msh", "comsol_busbar.mphtxt", "steps_spine.inp")
        ),
    ],
)
def test_they_are_so_on_poor_meshes(name):
    mesh = meshrates.read_mesh(NEURITE if name is None else shared(f"meshes/{name}"))
    assert_matches(meshrates.jump_rates(mesh), mesh.points, mesh.cells, 1.0)


@pytest.mark.parametrize(("dimension", "method"), [(2, "dmbe"), (3, "dmbe"), (3, "voronoi")])
def test_regions_and_constants_that_differ_by_region(dimension, method):
    mesh = gallery.box(dimension, 4 if dimension == 3 else 12)
    species = {"A": {"diffusion": {"left": 2, "right": 0.3}}, "B": {"diffusion": 5, "in": "right"}}
    both, right = meshrates.load(meshrates.Model(mesh, species=species), method=method).operators
    on_left = mesh.points[mesh.cells, 0].mean(axis=1) < 0.5
    assert_matches(both, mesh.points, mesh.cells, np.where(on_left, 2, 0.3))
    assert_matches(right, mesh.points, mesh.cells[~on_left], 5.0)


def test_the_loosest_tolerance_is_still_within_what_is_promised(monkeypatch):
    monkeypatch.setattr(quadratic_piece, "LARGE_SIZE", 1)
    mesh = meshrates.read_mesh(NEURITE)
    found = meshrates.jump_rates(mesh).certificate
    np.testing.assert_allclose(found.reference_modes, quadratic(mesh.points, mesh.cells)[0], 5e-4)


def test_flipped_triangles_in_two_regions_meet_the_exact_modes_of_a_square():
    mesh = gallery.box(2, 16, 0.24)
    species = {"A": {"diffusion": {"left": 1, "right": 1 + 1e-9}}}
    (found,) = meshrates.load(meshrates.Model(mesh, species=species)).certificates
    assert found.flips
    np.testing.assert_allclose(found.reference_modes, np.pi**2 * np.array([1, 1, 2, 4, 4]), 3e-4)


def test_a_closed_membrane_meets_the_exact_modes_of_its_shape():
    """The rim of a square is a circle of length 4, and a round surface has l (l + 1)."""
    model = meshrates.Model(
        gallery.box(2, 12),
        regions={"rim": {"boundary": True}},
        species={"M": {"diffusion": 2, "in": "rim"}},
    )
    (rim,) = meshrates.load(model).certificates
    exact = 2 * (np.pi / 2 * np.array([1, 1, 2, 2, 3])) ** 2
    np.testing.assert_allclose(rim.reference_modes, exact, 3e-4)
    sphere = meshrates.jump_rates(gallery.sphere_surface(600)).certificate
    np.testing.assert_allclose(
        sphere.reference_modes, [2, 2, 2, 6, 6], 0.02
    )  # the facets' own error
    assert rim.wall_error is sphere.wall_error is None


def test_the_life_in_a_square_is_that_of_the_series_solution():
    """With kappa = 0.2, each axis has the modes cos(m x) with m tan(m / 2) = kappa."""
    roots = np.array(
        [
            brentq(lambda m: m * np.tan(m / 2) - 0.2, 2 * np.pi * n, 2 * np.pi * n + 3)
            for n in range(30)
        ]
    )
    shares = (2 * np.sin(roots / 2) / roots) ** 2 / (0.5 + np.sin(roots) / (2 * roots))
    exact = shares @ (1 / np.add.outer(roots**2, roots**2)) @ shares
    mesh = gallery.box(2, 6)
    rates = meshrates.jump_rates(mesh, method="nnfem")
    areas = topology.lumped_measures(mesh.points, topology.boundary_facets(mesh.cells))
    matrix = np.diag(0.2 * areas / rates.volumes) - rates.generator.T.toarray()
    ours = rates.volumes @ np.linalg.solve(matrix, np.ones(len(areas)))
    assert rates.certificate.wall_error == pytest.approx(ours / exact - 1, abs=2e-6)


@pytest.mark.parametrize("order", [1, -1])
def test_the_worst_piece_counts_with_its_own_modes(order):
    pieces = [gallery.box(3, 5, 0.1), gallery.box(3, 2)][::order]
    both = meshrates.Mesh(
        np.vstack([pieces[0].points, pieces[1].points + 2]),
        np.vstack([pieces[0].cells, pieces[1].cells + len(pieces[0].points)]),
    )
    for method in ("fvm", "voronoi"):
        found, *alone = (
            meshrates.jump_rates(own, method=method).certificate for own in (both, *pieces)
        )
        for name in (
            "total_mode_error",
            "total_slowest_mode_error",
            "slowest_mode_error",
            "wall_error",
        ):
            worst = max((getattr(own, name) for own in alone), key=abs)
            assert getattr(found, name) == pytest.approx(worst, abs=1e-4), name
        assert rms(found.modes, found.fem_modes) == pytest.approx(found.mode_error)


def test_eta_moment_follows_its_definition():
    mesh = gallery.box(3, 2)
    model = meshrates.Model(mesh, species={"A": {"diffusion": {"left": 2, "right": 0.5}}})
    model = meshrates.load(model, method="nnfem")
    rates, volumes = model.species[0].generator.toarray(), model.volumes
    constants = (2 * model.region("left").measures + 0.5 * model.region("right").measures) / volumes
    steps = mesh.points[:, None] - mesh.points
    moments = np.einsum("ji,jia,jib->iab", rates, steps, steps) / 2 / constants[:, None, None]
    expected = math.sqrt(volumes @ ((moments - np.eye(3)) ** 2).sum(axis=(1, 2)))
    assert model.certificates[0].eta_moment == pytest.approx(expected)


def test_eta_moment_of_a_surface_is_taken_in_its_own_plane():
    flat = gallery.box(2, 5)
    tilted = meshrates.Mesh(flat.points @ [[0.6, 0, 0.8], [0, 1, 0]], flat.cells)
    level, found = (meshrates.jump_rates(mesh).certificate.eta_moment for mesh in (flat, tilted))
    assert found == pytest.approx(level) and 0 < level < 0.7


def test_a_coarse_mesh_is_not_called_good_and_gets_the_cure():
    found = meshrates.jump_rates(gallery.box(3, 3, jitter=0)).certificate
    assert (found.verdict, found.overall_verdict) == ("good", "poor")
    text = " ".join(describe(found))
    assert "0 % from the rates" in text and "`--accuracy 1%`" in text


def test_a_reference_that_does_not_converge_gives_no_good_verdict(monkeypatch):
    monkeypatch.setattr(pencil, "MAX_STEPS", 1)
    assert meshrates.jump_rates(NEURITE).certificate.overall_verdict == "good"  # solved directly
    monkeypatch.setattr(quadratic_piece, "MOST_FACTORISED", 0)
    found = meshrates.jump_rates(FIXTURES / "rod.msh").certificate
    assert (found.verdict, found.overall_verdict, found.total_mode_error) == ("good", "poor", None)


def test_the_backward_figures_match_dense_tensors():
    mesh = gallery.box(3, 3, 0.2)
    rates, dense = meshrates.jump_rates(mesh, method="fvm"), DenseProblem(mesh)
    sizes, found = np.array(dense.sizes), rates.certificate
    y = np.linalg.lstsq(dense.C, dense.weights_of(rates).mean(axis=1) - dense.s)[0]
    tensors = np.einsum("kb,bij->kij", y.reshape(len(sizes), -1), dense.basis)
    least, _, greatest = 1 + np.linalg.eigvalsh(tensors / np.sqrt(sizes)[:, None, None]).T
    assert found.least_eigenvalue == pytest.approx(least.min())
    assert found.indefinite_share == pytest.approx(sizes[least < 0].sum()) != 0
    assert found.anisotropy == pytest.approx(sizes @ (1 - np.maximum(least, 0) / greatest))
    np.testing.assert_allclose(found.fem_modes, slowest_modes(dense.generator(dense.s)), 1e-6)
    rates = meshrates.jump_rates(mesh, drift_weight=5, diffusion=3)
    y = np.linalg.lstsq(dense.C, dense.weights_of(rates).mean(axis=1) - dense.s)[0]
    drift = np.linalg.norm(dense.drift_projector() @ y)
    assert rates.certificate.remaining_drift == pytest.approx(drift, rel=1e-3)
    np.testing.assert_allclose(rates.certificate.fem_modes, 3 * np.array(found.fem_modes), 1e-6)


def test_errors_that_cancel_are_both_stated():
    found = meshrates.jump_rates(gallery.box(3, 3, 0.2), method="nnfem").certificate
    assert found.total_mode_error < found.mesh_error + 0.5 * found.mode_error
    both = f"{percent(found.mesh_error)} from the mesh, and {percent(found.mode_error)} from the"
    assert f"{both} rates, which partly cancel." in describe(found)[0]


def test_the_worst_place_is_named_by_a_group_of_the_mesh():
    found = meshrates.jump_rates(gallery.box(3, 3, 0.2), method="fvm").certificate
    assert found.advice[1].endswith(("in group left.", "in group right."))


def test_regions_with_different_drift_weights_state_the_least():
    species = {"A": {"diffusion": {"left": 2, "right": 0.5}}}
    rough, gentle = gallery.box(3, 6, 0.2), gallery.box(3, 6, 0.02)
    points = np.where(gentle.points[:, :1] > 0.6, rough.points, gentle.points)
    model = meshrates.Model(replace(gentle, points=points), species=species)
    (operator,) = meshrates.load(model, method="dmbe").operators
    low, high = sorted(part.drift_weight for part in operator.parts)
    assert operator.certificate.drift_weight == low < high
