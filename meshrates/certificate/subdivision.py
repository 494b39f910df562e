"""The modes of a surface against those of the same surface subdivided once.

After flips the rates are plain FEM, so their error against it is zero by construction. This
figure shows what that leaves out.
"""

from collections.abc import Sequence

import numpy as np

from meshrates.certificate.forward import mode_error, worst
from meshrates.fem.flips import delaunay
from meshrates.fem.geometry import Geometry
from meshrates.fem.linear_reference import LinearReference
from meshrates.mesh import topology
from meshrates.support.arrays import Floats, Ints


def subdivide(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Cut each triangle in four at its midpoints, which come after the old points."""
    edges, cell_edges = topology.edges(triangles)
    a, b, c = triangles.T
    ab, ac, bc = (cell_edges + len(points)).T
    quarters = np.array([[a, ab, ac], [b, bc, ab], [c, ac, bc], [ab, bc, ac]])
    midpoints = points[edges].mean(axis=1)
    return np.vstack([points, midpoints]), quarters.transpose(2, 0, 1).reshape(-1, 3)


def refined_mode_error(reference: LinearReference, modes: Sequence[Floats]) -> float:
    """Given the `modes` of each piece."""
    parts = reference.cells_by_part()
    points, cells = subdivide(reference.points, np.concatenate(parts))
    no_fixed_edges = np.zeros((0, 2), dtype=np.int64)
    geometries = [
        delaunay(Geometry.of(points, own, by_position=True), no_fixed_edges)[0]
        for own in np.split(cells, np.cumsum([4 * len(part) for part in parts])[:-1])
    ]
    fine = LinearReference(list(zip(geometries, reference.shares, strict=True)))
    # The least vertex number of a fine piece is that of the piece it came from.
    exact = {fine.vertices[piece.vertices].min(): piece.fem_modes for piece in fine.pieces}
    return worst(
        mode_error(own, exact[piece.vertices.min()][: len(own)])
        for piece, own in zip(reference.pieces, modes, strict=True)
    )
