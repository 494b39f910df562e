import numpy as np
import pytest
import skfem
from hypothesis import given
from skfem.models import laplace, unit_load

from fixtures import gallery
from meshrates.fem import tensors
from meshrates.fem.drift import Drift
from meshrates.fem.geometry import Geometry
from meshrates.linalg.laplacians import laplacian, links
from meshrates.rates.solvers.complementarity import Complementarity
from tests.oracles import DenseProblem
from tests.strategies import boxes


def skfem_basis(mesh, vector=False):
    kind, element = {
        2: (skfem.MeshTri, skfem.ElementTriP1),
        3: (skfem.MeshTet, skfem.ElementTetP1),
    }[mesh.dimension]
    element = skfem.ElementVector(element()) if vector else element()
    return skfem.Basis(kind(mesh.points.T.copy(), mesh.cells.T.copy()), element)


@pytest.mark.parametrize("by_position", [False, True])
@given(mesh=boxes)
def test_assembly_matches_scikit_fem(by_position, mesh):
    geometry, basis = (
        Geometry.of(mesh.points, mesh.cells, by_position=by_position),
        skfem_basis(mesh),
    )
    ours = laplacian(
        links(geometry.vertices[geometry.edges], geometry.fem_weights, len(mesh.points))
    )
    np.testing.assert_allclose(ours.toarray(), laplace.assemble(basis).toarray(), atol=1e-11)
    np.testing.assert_allclose(geometry.volumes, unit_load.assemble(basis)[geometry.vertices])


@pytest.mark.parametrize("dimension", [2, 3])
def test_gram_matrix_is_that_of_the_tensor_constraints(dimension):
    mesh = gallery.box(dimension, 3)
    C = DenseProblem(mesh).C
    G = Complementarity(Geometry.of(mesh.points, mesh.cells)).matrix
    np.testing.assert_allclose(G.toarray(), C @ C.T, atol=1e-9)


def test_strain_energy_matches_scikit_fem():
    from skfem.helpers import ddot, sym_grad

    mesh = gallery.box(3, 3)
    A = skfem.BilinearForm(lambda u, v, _: ddot(sym_grad(u), sym_grad(v))).assemble(
        skfem_basis(mesh, True)
    )
    drift = Drift(Geometry.of(mesh.points, mesh.cells))
    field = np.random.default_rng(0).normal(size=A.shape[0])
    np.testing.assert_allclose(drift.multiply(field), A @ field, atol=1e-12)
    np.testing.assert_allclose(A @ drift.precondition(A @ field), A @ field, atol=1e-6)


@pytest.mark.parametrize(
    "mesh", [gallery.box(3, 2), gallery.box(2, 3), gallery.sphere_surface(30, 3)]
)
def test_closed_form_eigenvalues_match_lapack(mesh):
    geometry = Geometry.of(mesh.points, mesh.cells)
    found = tensors.from_witness(
        geometry, np.random.default_rng(0).normal(size=len(geometry.edges))
    )
    full = found[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    frames = np.linalg.qr(geometry.gradients[:, 1:].transpose(0, 2, 1))[0]
    exact = np.linalg.eigvalsh(frames.transpose(0, 2, 1) @ full @ frames)
    np.testing.assert_allclose(
        tensors.eigenvalue_range(geometry, found), exact[:, [0, -1]].T, rtol=1e-7
    )


def test_segments_have_the_inverse_length_as_weight():
    points = np.array([[0.0, 0], [3, 4], [3, 6]])
    geometry = Geometry.of(points, np.array([[0, 1], [2, 1]]))
    np.testing.assert_allclose(geometry.fem_weights, [1 / 5, 1 / 2])
    np.testing.assert_allclose(geometry.volumes, [2.5, 3.5, 1])
