"""The oriented triangles that stand for each volume in a parametric geometry."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrates.formats.interface import Bools, Floats, Ints, Mesh
from meshrates_adapters.sbml.continuous.partition import OUTSIDE, Partition


def triangles_of_volumes(mesh: Mesh, layout: Partition) -> list[Ints]:
    """In 3D each volume's surface, facing out. In 2D its cells, all turning the same way."""
    if mesh.dimension == 3:
        triangles, cells = _outward_faces(mesh, layout)
    else:
        flat = mesh.points.shape[1] == 2
        backward = _clockwise(mesh.points, mesh.cells) if flat else _facing_inward(mesh, layout)
        triangles, cells = _turned(mesh.cells, backward), np.arange(len(mesh.cells))
    owners = layout.volume_of_cell[cells]
    return [triangles[owners == volume] for volume in range(len(layout.volumes))]


def components(count: int, first: Ints, second: Ints) -> Ints:
    """The connected piece of each of `count` nodes, given the links between them."""
    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def _outward_faces(mesh: Mesh, layout: Partition) -> tuple[Ints, Ints]:
    sides = layout.volume_of_cell[layout.facet_cells]
    facets, side = np.nonzero((sides != sides[:, ::-1]) & (sides != OUTSIDE))
    faces, cells = layout.facets[facets], layout.facet_cells[facets, side]
    opposite = mesh.cells[cells].sum(axis=1) - faces.sum(axis=1)
    return _turned(faces, _heights(mesh.points, faces, mesh.points[opposite]) > 0), cells


def _clockwise(points: Floats, triangles: Ints) -> Bools:
    a, b = (points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2))
    return np.asarray(a[:, 0] * b[:, 1] < a[:, 1] * b[:, 0])


def _facing_inward(mesh: Mesh, layout: Partition) -> Bools:
    """Which triangles of a curved surface to turn, so that neighbours agree and face out.

    Each triangle is a node twice, as it is and turned, and is linked to the version of each
    neighbour that agrees with it. The two orientations of a piece are then two components.
    """
    count = len(mesh.cells)
    rising = mesh.cells[:, [1, 2, 0]] < mesh.cells[:, [2, 0, 1]]  # edge i lies opposite corner i
    clash = np.bincount(layout.cell_facets.ravel(), rising.ravel()) != 1
    shared = layout.facet_cells[:, 1] != OUTSIDE
    first, second = layout.facet_cells[shared].T
    second = second + count * clash[shared]
    pieces = components(
        2 * count,
        np.append(first, first + count),
        np.append(second, (second + count) % (2 * count)),
    ).reshape(2, count)
    backward, piece = pieces[1] < pieces[0], pieces.min(axis=0)
    inward = _heights(mesh.points, _turned(mesh.cells, backward), mesh.points.mean(axis=0))
    return np.asarray(backward ^ (np.bincount(piece, inward) > 0)[piece])


def _heights(points: Floats, triangles: Ints, apex: Floats) -> Floats:
    """Positive where `apex` is on the side that the triangle faces."""
    origin, a, b = (points[triangles[:, corner]] for corner in range(3))
    return np.asarray((np.cross(a - origin, b - origin) * (apex - origin)).sum(axis=1))


def _turned(triangles: Ints, which: Bools) -> Ints:
    return np.where(which[:, None], triangles[:, ::-1], triangles)
