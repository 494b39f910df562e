"""Pieces of a mesh that fill the same space, as when a nucleus was not cut out of its cell."""

import itertools

import numpy as np

from meshrates.mesh.kernels import label_pieces
from meshrates.support.arrays import Bools, Floats, Ints

_DEPTH = 0.05  # of a cell's height: how far behind an outer facet its probe lies
_MOST_PROBES = 50_000  # an overlap that so many probes miss is a tiny share of the boundary
_BATCH = 2_000  # cells at a time, which bounds the memory
_ON_A_FACET = 1e-9  # as a barycentric coordinate: such a probe is in the cells on both sides


def shared_place(points: Floats, cells: Ints, of_cell: Ints) -> Floats | None:
    """A point that lies in two pieces, if one is found. `of_cell` numbers each cell's facets.

    Where two pieces overlap, the boundary of one passes through the other. So it is enough to
    probe just behind the outer facets.
    """
    pieces = label_pieces(of_cell, int(of_cell.max()) + 1)[of_cell[:, 0]]
    if pieces.min() == pieces.max():
        return None
    from scipy.spatial import KDTree

    outer = np.argwhere(np.bincount(of_cell.ravel())[of_cell] == 1)
    owners, opposite = outer[:: 1 + len(outer) // _MOST_PROBES].T
    tips = points[cells[owners, opposite]]
    middles = (points[cells[owners]].sum(axis=1) - tips) / points.shape[1]
    probes = middles + _DEPTH * (tips - middles)
    tree = KDTree(probes)
    for start in range(0, len(cells), _BATCH):
        corners = points[cells[start : start + _BATCH]]
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        near = tree.query_ball_point(centres, radii, return_sorted=False)
        cell = np.repeat(np.arange(len(near)), [len(found) for found in near])
        probe = np.fromiter(itertools.chain.from_iterable(near), dtype=np.int64)
        is_foreign = pieces[start + cell] != pieces[owners[probe]]
        candidates = probes[probe[is_foreign]]
        if (inside := _contain(corners[cell[is_foreign]], candidates)).any():
            return np.asarray(candidates[inside.argmax()])
    return None


def _contain(corners: Floats, probes: Floats) -> Bools:
    """Whether each simplex holds its probe."""
    spans = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    weights = np.linalg.solve(spans, (probes - corners[:, 0])[:, :, None])[:, :, 0]
    return np.asarray(np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1)) >= -_ON_A_FACET)
