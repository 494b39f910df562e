import cvxpy as cp
import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, Mesh
from tests.oracles import DenseProblem

KITE = Mesh([[0, 0], [2, 0], [1, 0.5], [1, -0.5]], [[0, 1, 2], [0, 3, 1]])


def test_nnfem_drops_the_negative_rate_as_urdme_does():
    generator = meshrates.jump_rates(KITE, method="nnfem").generator.toarray()
    np.testing.assert_allclose(generator[:, 0], [-6, 0, 3, 3])


def test_viscosity_adds_half_the_negative_weight_at_each_end():
    dense = DenseProblem(KITE)  # edge 01 has weight -3/4, and the others 1
    weights = dense.weights_of(meshrates.jump_rates(KITE, method="viscosity"))[:, 0]
    np.testing.assert_allclose(weights, [0, 1.375, 1.375, 1.375, 1.375], atol=1e-15)


def test_fvm_is_the_flux_through_the_median_dual_faces():
    mesh = gallery.box(2, 3)
    dense, expected = DenseProblem(mesh), []
    for i, j in dense.edges:
        tangent = mesh.points[j] - mesh.points[i]
        centres = [mesh.points[cell].mean(axis=0) for cell in mesh.cells if i in cell and j in cell]
        faces = np.array(centres) - (mesh.points[i] + mesh.points[j]) / 2
        expected.append(np.abs(faces @ [tangent[1], -tangent[0]]).sum() / (tangent @ tangent))
    np.testing.assert_allclose(
        dense.weights_of(meshrates.jump_rates(mesh, method="fvm"))[:, 0], expected
    )


@pytest.mark.parametrize("mesh", [gallery.box(2, 5, 0.24), gallery.box(3, 3)])
def test_gfet_rows_are_the_nearest_that_keep_the_exit_time(mesh):
    dense = DenseProblem(mesh)
    fem = (dense.generator(dense.s) * dense.volumes).T
    inner = np.flatnonzero(((mesh.points > 0) & (mesh.points < 1)).all(axis=1))
    u = np.zeros(len(fem))
    u[inner] = np.linalg.solve(fem[np.ix_(inner, inner)], -dense.volumes[inner])
    rates = meshrates.jump_rates(mesh, method="gfet")
    found = (rates.generator.toarray() * rates.volumes).T
    np.testing.assert_allclose((found @ u)[inner], -dense.volumes[inner], rtol=1e-6)
    assert rates.certificate.exit_time_error < 1e-6
    for i in inner[:8]:
        others = np.setdiff1d(dense.edges[(dense.edges == i).any(axis=1)], i)
        row = cp.Variable(len(others), nonneg=True)
        constraint = row @ (u[others] - u[i]) == -dense.volumes[i]
        cp.Problem(cp.Minimize(cp.sum_squares(row - fem[i, others])), [constraint]).solve(
            "CLARABEL"
        )
        np.testing.assert_allclose(found[i, others], row.value, atol=1e-4)


@pytest.mark.parametrize(
    ("mesh", "method", "reason"),
    [
        (gallery.sphere_surface(30), "gfet", "needs a boundary"),
        (gallery.sphere_surface(30), "dmbe", "curved surface"),
        (gallery.box(3, 2), "delaunay", "for triangles"),
    ],
)
def test_a_method_that_does_not_apply_says_why(mesh, method, reason):
    with pytest.raises(InputError, match=f"{mesh.name}: .*{reason}"):
        meshrates.jump_rates(mesh, method=method)
