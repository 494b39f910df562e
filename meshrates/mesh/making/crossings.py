"""Where lines pass through triangles: for faults of a surface, and for what lies inside it."""

import numpy as np
from scipy.spatial import KDTree

from meshrates.mesh import topology
from meshrates.support.arrays import Bools, Floats, Ints

_PARALLEL = 1e-9  # the sine of an angle, below which rounding decides where a line meets a plane
_GRAZING = 1e-9  # of a triangle or an edge: a line through its very border still meets it
_SAME_DIRECTION = 1e-4  # radians: above single precision, and below what Gmsh can fill
_RAY = np.array([1, 2**0.5, 5**0.5])  # along no edge of a grid
_BATCH = 2000  # triangles at a time, to bound the memory


def crossings(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Where an edge meets a triangle that it shares no vertex with, and those two triangles."""
    corners = points[triangles]
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    tree, low, high = KDTree(centres), corners.min(axis=1), corners.max(axis=1)
    places, found = [np.empty((0, 3))], [np.empty((0, 2), dtype=np.int64)]
    for batch in np.split(np.arange(len(triangles)), range(_BATCH, len(triangles), _BATCH)):
        # Of two triangles that meet, the larger has the other's centre within twice its radius.
        near = tree.query_ball_point(centres[batch], 2 * radii[batch])
        a, b = batch.repeat([len(others) for others in near]), np.concatenate(near)
        close = (radii[b] <= radii[a]) & ((low[a] <= high[b]) & (low[b] <= high[a])).all(axis=1)
        pairs = np.column_stack([a, b])[close]
        pairs = np.concatenate([pairs, pairs[:, ::-1]])
        for edge in topology.local_edges(3):
            ends = triangles[pairs[:, 0]][:, edge]
            apart = (ends[:, :, None] != triangles[pairs[:, 1], None]).all(axis=(1, 2))
            start, step = points[ends[apart, 0]], np.diff(points[ends[apart]], axis=1)[:, 0]
            along = _meeting(start, step, corners[pairs[apart, 1]])
            hit = (along >= -_GRAZING) & (along <= 1 + _GRAZING)
            places.append(start[hit] + along[hit, None] * step[hit])
            found.append(pairs[apart][hit])
    return np.concatenate(places), np.concatenate(found)


def overlaps(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Where two triangles leave their common edge in the same direction, and those two."""
    edges, of_triangle = topology.edges(triangles)
    start, end = points[edges[of_triangle.ravel()].T]
    normals = np.cross(end - start, points[triangles].mean(axis=1).repeat(3, axis=0) - start)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(np.finfo(float).tiny)
    tree = KDTree(np.column_stack([of_triangle.ravel(), normals]))
    pairs = np.unique(tree.query_pairs(_SAME_DIRECTION, output_type="ndarray"), axis=0)
    return (start + end)[pairs[:, 0]] / 2, pairs // 3


def encloses(corners: Floats, places: Floats) -> Bools:
    """Whether each place is inside the closed surface of these triangles, however they turn."""
    return np.array([np.sum(_meeting(place, _RAY, corners) > 0) % 2 == 1 for place in places])


def _meeting(start: Floats, step: Floats, corners: Floats) -> Floats:
    """The t at which `start + t * step` is in each triangle, or NaN (Möller and Trumbore)."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normal, offset = np.cross(first, second), start - corners[:, 0]
    slope, turn = -(normal * step).sum(axis=1), np.cross(offset, step)
    least = _PARALLEL * np.linalg.norm(normal, axis=1) * np.linalg.norm(step, axis=-1)
    slope[np.abs(slope) <= least] = np.nan
    u, v = (second * turn).sum(axis=1) / slope, -(first * turn).sum(axis=1) / slope
    within = (u >= -_GRAZING) & (v >= -_GRAZING) & (u + v <= 1 + _GRAZING)
    return np.where(within, (offset * normal).sum(axis=1) / slope, np.nan)
