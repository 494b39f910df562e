import meshio
import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, mul

import meshrates
from fixtures import gallery, models

FULL = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]  # VTK's order is xx, yy, zz, xy, yz, xz


@pytest.mark.parametrize(("dimension", "method"), [(3, "dmbe"), (2, "mbe"), (2, "delaunay")])
def test_finite_elements_with_the_tensors_give_the_rates(dimension, method, tmp_path):
    mesh = gallery.box(dimension, 4, 0.2, seed=2)
    # Shearing makes boundary edges negative too, which no flip can mend.
    sheared = meshrates.Mesh(
        mesh.points + np.outer(mesh.points[:, 1], np.eye(dimension)[0]), mesh.cells
    )
    model = meshrates.export(sheared, tmp_path / "a.vtu", method=method).model
    file, d = meshio.read(tmp_path / "a.vtu"), dimension
    tensors = file.cell_data["tensor"][0][:, FULL][:, :d, :d]
    kind, element = {
        2: (skfem.MeshTri, skfem.ElementTriP1),
        3: (skfem.MeshTet, skfem.ElementTetP1),
    }[d]
    basis = skfem.Basis(kind(file.points[:, :d].T.copy(), file.cells[0].data.T.copy()), element())
    field = tensors.transpose(1, 2, 0)[..., None]
    stiffness = skfem.BilinearForm(lambda u, v, _: dot(mul(field, grad(u)), grad(v))).assemble(
        basis
    )
    np.testing.assert_allclose(
        -stiffness.toarray(), model.species[0].generator.toarray() * model.volumes, atol=1e-8
    )
    errors = np.linalg.norm(tensors - np.eye(d), 2, axis=(1, 2))
    assert errors.max() > 0.01
    np.testing.assert_allclose(file.cell_data["error"][0], errors, atol=1e-7)


def test_each_operator_is_numbered(tmp_path):
    with pytest.warns(meshrates.MeshratesWarning, match="no reactions"):
        meshrates.export(models.cell(), tmp_path / "a.vtu")
    numbers = np.concatenate(meshio.read(tmp_path / "a.vtu").cell_data["operator"])
    assert list(np.bincount(numbers)) == [
        operator.certificate.cells for operator in models.cell().operators
    ]
