"""The backward error cell by cell, in the mesh's own order and frame, for viewing."""

from collections.abc import Iterator

import numpy as np

from meshrates.certificate.backward import Evidence, anisotropy
from meshrates.fem.tensors import COLUMNS, ROWS, squared_norms
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.quality import cell_quality
from meshrates.rates.operator import Operator
from meshrates.rates.rebuilding import rebuild
from meshrates.support.arrays import Floats, Ints


def cell_fields(mesh: Mesh, operator: Operator) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """For each part, its cells as rows of the mesh's vertex indices, and their fields."""
    rebuilt = rebuild(mesh, operator)
    for part in rebuilt.parts if not rebuilt.evidence else ():  # Voronoi cells have no tensors
        quality, constants = (
            cell_quality(mesh.points, part.cells),
            [part.diffusion] * len(part.cells),
        )
        yield part.cells, {"quality": quality, "diffusion": np.array(constants)}
    for part, evidence in zip(rebuilt.parts, rebuilt.evidence, strict=False):
        geometry, (least, greatest) = evidence.geometry, evidence.eigenvalue_range
        cells = geometry.vertices[geometry.cells]
        fields = {
            "error": evidence.cell_errors,
            "error_frobenius": np.sqrt(squared_norms(evidence.tensors)),
            "least_eigenvalue": 1 + least,
            "anisotropy": anisotropy(least, greatest),
            "quality": cell_quality(mesh.points, cells),
            "diffusion": np.full(len(cells), part.diffusion),
            "tensor": _tensors_in_space(evidence),
        }
        order = np.argsort(geometry.cell_numbers)
        yield cells[order], {name: values[order] for name, values in fields.items()}


def _tensors_in_space(evidence: Evidence) -> Floats:
    """I + Y, where I is the identity on the cell's tangent space."""
    geometry = evidence.geometry
    gradients = geometry.gradients[:, 1:]
    if geometry.unflipped is None:
        own_frame = frame = np.linalg.qr(gradients.transpose(0, 2, 1))[0]
    else:
        # A flipped triangle is drawn flat between its corners: turn its own plane onto that one.
        corners = geometry.points[geometry.cells]
        stretch = np.einsum("kai,kaj->kij", corners[:, 1:] - corners[:, :1], gradients[:, :, :2])
        left, _, right = np.linalg.svd(stretch, full_matrices=False)
        own_frame, frame = np.eye(3, 2)[None], left @ right
    full = np.zeros((len(gradients), 3, 3))
    full[:, ROWS, COLUMNS] = full[:, COLUMNS, ROWS] = evidence.tensors
    tangent = own_frame.transpose(0, 2, 1) @ full @ own_frame + np.eye(geometry.dimension)
    return np.asarray((frame @ tangent @ frame.transpose(0, 2, 1))[:, ROWS, COLUMNS])
