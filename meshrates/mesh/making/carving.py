"""Splitting cells along a level set. Mmg's own way fails where several regions meet."""

import numpy as np

from meshrates.mesh import topology
from meshrates.mesh.making.labelled import OUTSIDE, LabelledCells
from meshrates.support.arrays import Floats

_NEAREST_CUT = 0.005  # of an edge, from its end: the pieces must keep a volume


def carved(mesh: LabelledCells, depth: Floats, region: int) -> LabelledCells:
    """Give `region` that part of the outside in which `depth`, given at the vertices, is over 0.

    All cells split their edges in the same order, so they agree on the facets that they share.
    """
    points, cells, regions = mesh
    edges, of_cell = topology.edges(cells)
    is_cut = np.zeros(len(edges), dtype=bool)
    is_cut[of_cell[regions == OUTSIDE]] = True
    a, b = edges[is_cut & (np.diff(depth[edges] > 0, axis=1)[:, 0])].T
    share = (depth[a] / (depth[a] - depth[b])).clip(_NEAREST_CUT, 1 - _NEAREST_CUT)[:, None]
    first_new, cut = len(points), np.column_stack([a, b])
    points = np.concatenate([points, points[a] + share * (points[b] - points[a])])
    pairs = topology.local_edges(cells.shape[1])
    while len(cut):
        numbers = topology.find_rows(cut, cells[:, pairs].reshape(-1, 2)).reshape(len(cells), -1)
        split = np.flatnonzero((numbers >= 0).any(axis=1))
        if not len(split):
            break
        edge = np.where(numbers >= 0, numbers, len(cut))[split].argmin(axis=1)
        middle, halves, cells = first_new + numbers[split, edge], cells[split], cells.copy()
        cells[split, pairs[edge, 0]] = halves[np.arange(len(split)), pairs[edge, 1]] = middle
        cells, regions = np.concatenate([cells, halves]), np.append(regions, regions[split])
    is_inside = np.append(depth > 0, np.zeros(len(cut), dtype=bool))[cells].any(axis=1)
    return LabelledCells(points, cells, np.where(is_inside & (regions == OUTSIDE), region, regions))
