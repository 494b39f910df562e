import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fixtures import gallery
from meshrates.fem.drift import Drift
from meshrates.fem.geometry import Geometry
from meshrates.linalg.krylov import conjugate_gradients
from meshrates.linalg.laplacians import DIRECT_SIZE, general_solver, laplacian, links, multigrid_for


def geometry_of(dimension, divisions):
    mesh = gallery.box(dimension, divisions, 0.1)
    return Geometry.of(mesh.points, mesh.cells, by_position=True)


def shifted_laplacian(geometry, weights):
    matrix = laplacian(links(geometry.edges, weights, len(geometry.points)))
    return sparse.csr_array(matrix + sparse.diags_array(geometry.volumes))


@pytest.mark.parametrize("divisions", [50, 150])
def test_multigrid_needs_few_steps_at_any_size(divisions):
    geometry = geometry_of(2, divisions)
    matrix = shifted_laplacian(geometry, geometry.fem_weights)
    exact = np.random.default_rng(0).normal(size=matrix.shape[0]) + geometry.points[:, 0]
    found = conjugate_gradients(
        matrix.__matmul__, matrix @ exact, multigrid_for(matrix), 1e-10, max_steps=30
    )
    np.testing.assert_allclose(found, exact, atol=1e-6)


def test_multigrid_treats_a_block_like_its_columns():
    geometry = geometry_of(2, 50)
    multigrid = multigrid_for(shifted_laplacian(geometry, geometry.fem_weights))
    block = np.random.default_rng(0).normal(size=(len(geometry.points), 8))
    np.testing.assert_allclose(multigrid(block)[:, 3], multigrid(block[:, 3].copy()), atol=1e-3)


def test_multigrid_solves_elasticity_without_any_support():
    drift = Drift(geometry_of(3, 14))
    load = drift.multiply(np.sin(3 * drift.geometry.points[:, ::-1]).ravel())
    found = conjugate_gradients(drift.multiply, load, drift.precondition, 1e-8, max_steps=50)
    assert np.linalg.norm(drift.multiply(found) - load) < 1e-6 * np.linalg.norm(load)


def test_a_large_unsymmetric_system_matches_a_direct_solve():
    geometry = geometry_of(2, 70)
    assert len(geometry.points) > DIRECT_SIZE
    weights = np.random.default_rng(0).uniform(0.5, 1.5, (len(geometry.edges), 2))
    matrix = shifted_laplacian(geometry, weights)
    right_side = geometry.volumes * geometry.points[:, 0]
    np.testing.assert_allclose(
        general_solver(matrix)(right_side), spsolve(matrix.tocsc(), right_side), rtol=1e-8
    )
