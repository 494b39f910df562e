import numpy as np
import pytest
import robust_laplacian
from hypothesis import given
from scipy.sparse.linalg import eigsh
from scipy.spatial import Delaunay

import meshrates
from fixtures import gallery
from meshrates import Mesh, Model
from meshrates.certificate.subdivision import subdivide
from meshrates.fem.flips import delaunay
from meshrates.fem.geometry import Geometry
from tests.helpers import shared
from tests.strategies import seeds, surfaces


def oracle_modes(points, cells):
    stiffness, mass = robust_laplacian.mesh_laplacian(points, cells, mollify_factor=0)
    shift = -1 / mass.sum()
    return np.sort(eigsh(stiffness, 6, mass, sigma=shift, return_eigenvectors=False))[1:]


@given(surfaces, seeds)
def test_closed_surfaces_match_robust_laplacian_in_any_orientation(mesh, seed):
    stiffness, mass = robust_laplacian.mesh_laplacian(mesh.points, mesh.cells, mollify_factor=0)
    shuffled = np.random.default_rng(seed).permuted(mesh.cells, axis=1)
    rates = meshrates.jump_rates(Mesh(mesh.points, shuffled))
    np.testing.assert_allclose(rates.volumes, mass.diagonal(), rtol=1e-8)
    np.testing.assert_allclose(
        -rates.generator.toarray() * rates.volumes, stiffness.toarray(), atol=1e-8
    )
    assert rates.certificate.eta_frobenius == 0


def test_flips_that_make_loops_and_repeated_edges_can_be_verified():
    mesh = gallery.sphere_surface(25, stretch=30)
    geometry, _ = delaunay(Geometry.of(mesh.points, mesh.cells), np.zeros((0, 2), int))
    assert (geometry.edges[:, 0] == geometry.edges[:, 1]).any()
    assert len(np.unique(np.sort(geometry.edges), axis=0)) < len(geometry.edges)
    model = meshrates.load(mesh)
    assert meshrates.verify(model).problems == ()
    np.testing.assert_allclose(
        model.operators[0].certificate.modes, oracle_modes(mesh.points, mesh.cells)
    )


def test_a_flat_mesh_gets_the_rates_of_its_delaunay_triangulation():
    mesh = gallery.box(2, 6, 0.24)
    ours = meshrates.jump_rates(mesh)
    qhull = meshrates.jump_rates(Mesh(mesh.points, Delaunay(mesh.points).simplices), method="mbe")
    assert ours.certificate.flips > 0
    np.testing.assert_allclose(ours.generator.toarray(), qhull.generator.toarray(), atol=1e-6)


def test_flips_keep_the_borders_of_regions():
    points = [[0, 0], [2, 0], [1, 0.5], [1, -0.25]]
    groups = tuple(meshrates.mesh.mesh.Group("cells", np.array([k]), k, f"side{k}") for k in (0, 1))
    mesh = Mesh(points, [[0, 1, 2], [0, 3, 1]], groups=groups)
    assert meshrates.jump_rates(mesh).certificate.flips == 1
    species = {"A": {"diffusion": 1}, "B": {"diffusion": 1, "in": ["side0"]}}
    model = meshrates.load(Model(mesh, unit="um", species=species, time={"end": 1, "step": 1}))
    assert model.operators[0].certificate.flips == 0
    np.testing.assert_allclose(model.volumes, [1 / 4, 1 / 4, 1 / 6, 1 / 12])


def test_the_refined_error_is_measured_on_the_subdivided_surface():
    mesh = gallery.sphere_surface(150, stretch=3)
    found = meshrates.jump_rates(mesh).certificate
    errors = found.modes / oracle_modes(*subdivide(mesh.points, mesh.cells)) - 1
    assert found.refined_mode_error == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)


def test_the_sphere_has_its_exact_modes():
    found = meshrates.jump_rates(gallery.sphere_surface(3000)).certificate
    np.testing.assert_allclose(found.modes, [2, 2, 2, 6, 6], rtol=0.005)


@pytest.mark.slow
def test_the_t_tubule_is_within_a_percent_of_itself_subdivided_twice():
    mesh = meshrates.read_mesh(shared("meshes/gamer_t_tubule.off"))
    fine = subdivide(*subdivide(mesh.points, mesh.cells))
    np.testing.assert_allclose(
        meshrates.jump_rates(mesh).certificate.modes, oracle_modes(*fine), rtol=0.01
    )
