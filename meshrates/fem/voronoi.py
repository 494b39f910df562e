"""Voronoi cells of a mesh's vertices, cut by any of its regions and membranes.

    w_ij = (area of the face between i and j, inside the region) / |x_j - x_i|

These weights are non-negative and exact for linear profiles, whatever the shape of the cells. On a
membrane, w_ij is the length of the border over that of x_j - x_i projected on the facet. The cells
are grown through the mesh, so none reaches across a gap.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import voronoi as kernels
from meshrates.mesh import topology
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import Mismatch

# Ties, which fill structured grids, are broken by adding up to this share of its shortest edge
# squared to a vertex's squared distances: far above rounding, and far below `LEAST_SHARE`.
_TIE_BREAK = 1e-11
_GOLDEN = 0.6180339887498949  # its multiples spread most evenly
_BATCHES, _LEAST_BATCH = 16, 4000  # fixed, so that no sum depends on the number of cores


class Tessellation(NamedTuple):
    """Some simplices, divided among the voxels. Voxels have the mesh's indices.

    Attributes
    ----------
    simplices, voxels, sizes
        For each share: the row of its simplex, its voxel, and its volume or area.
    wall_sizes
        On a membrane, the length of the membrane's rim in each share.
    neighbours, weights
        Each pair of voxels with a common face, and its weight.
    """

    simplices: Ints
    voxels: Ints
    sizes: Floats
    wall_sizes: Floats
    neighbours: Ints
    weights: Floats


class Diagram:
    """The one diagram of a whole mesh of tetrahedra, whose `geometry` is given."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._local = np.argsort(geometry.vertices)
        self._facets, of_cell = topology.facets(geometry.cells)
        # Of each facet: the sum of its one or two cells' numbers, each plus 1, and one of them.
        numbers = np.repeat(np.arange(len(of_cell)), 4)
        self._both = np.bincount(of_cell.ravel(), numbers + 1).astype(np.int64)
        self._either = np.empty(len(self._facets), dtype=np.int64)
        self._either[of_cell.ravel()] = numbers
        across = self._both[of_cell] - numbers.reshape(-1, 4) - 2
        shortest = np.full(len(geometry.points), np.inf)
        np.minimum.at(shortest, geometry.edges.ravel(), np.repeat(geometry.lengths, 2))
        # Squared, or a grid's numbering would make the offsets linear, which breaks no tie.
        offsets = _TIE_BREAK * shortest**2 * (geometry.vertices * _GOLDEN % 1) ** 2
        self._sites = kernels.Sites(geometry.points, offsets)
        self._candidates = kernels.Candidates(*kernels.grow(self._sites, geometry.cells, across))
        self.boundary = geometry.vertices[self._facets[of_cell[across < 0]]]

    def cut(self, simplices: Ints | None) -> Tessellation:
        """Cells or facets as rows of the mesh's vertex indices. None is the whole mesh."""
        cells: Ints
        if simplices is None:
            rows, cells = self._geometry.cell_numbers, np.arange(len(self._geometry.cells))
        else:
            cells = self._cells_of(self._local[simplices])
            rows = np.argsort(cells, kind="stable")
            cells = cells[rows]
        facets = is_wall = None
        if simplices is not None and simplices.shape[1] == 3:
            facets = self._local[simplices[rows]]
            sides = topology.facets(facets)[1]
            is_wall = (np.bincount(sides.ravel()) == 1)[sides].astype(np.int64)
        step = max(-(-len(cells) // _BATCHES), _LEAST_BATCH)
        batches = [slice(first, first + step) for first in range(0, max(len(cells), 1), step)]

        def cut_batch(batch: slice) -> tuple[kernels.Cuts, sparse.coo_array]:
            extra = () if facets is None or is_wall is None else (facets[batch], is_wall[batch])
            return self._cut_batch(rows[batch], cells[batch], *extra)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            cuts, links = zip(*pool.map(cut_batch, batches), strict=True)
        shares = np.concatenate([cut.shares for cut in cuts])
        return Tessellation(
            shares[:, 0],
            self._geometry.vertices[shares[:, 1]],
            np.concatenate([cut.sizes for cut in cuts]),
            np.concatenate([cut.wall_sizes for cut in cuts]),
            *self._without_ties(links),
        )

    def _cells_of(self, simplices: Ints) -> Ints:
        """The number of each cell, or of a cell at each facet."""
        facets = topology.find_rows(self._facets, simplices[:, :3])
        cells = self._either[facets]
        if simplices.shape[1] == 4:
            is_other = ~(self._geometry.cells[cells] == simplices[:, 3:]).any(axis=1)
            cells = np.where(is_other, self._both[facets] - cells - 2, cells)
        if (facets < 0).any() or (cells < 0).any():
            raise Mismatch("the stored cells are not those of the mesh")
        return cells

    def _cut_batch(
        self, rows: Ints, cells: Ints, facets: Ints | None = None, is_wall: Ints | None = None
    ) -> tuple[kernels.Cuts, sparse.coo_array]:
        """The shares, and the sums over each pair of voxels of border + i weight."""
        counts = self._candidates.start[cells + 1] - self._candidates.start[cells]
        shares, links = counts.sum(), (counts * (counts - 1) // 2).sum()
        room = kernels.workspace(counts.max(initial=4))
        out = kernels.Cuts(
            np.empty((shares, 2), np.int32),
            np.zeros(shares),
            np.zeros(0 if facets is None else shares),
            np.empty((links, 2), np.int32),
            np.empty(links),
            np.empty(links),
        )
        common = self._sites, self._candidates, cells
        if facets is None or is_wall is None:
            shares, links = kernels.cut_cells(*common, self._geometry.measures[cells], room, out)
        else:
            shares, links = kernels.cut_facets(*common, facets, is_wall, room, out)
        out.shares[:shares, 0] = rows[out.shares[:shares, 0]]
        i, j = out.links[:links].T
        sums = self._summed(
            out.borders[:links] + 1j * out.weights[:links], np.minimum(i, j), np.maximum(i, j)
        )
        nothing = np.zeros(0)
        kept = out.shares[:shares], out.sizes[:shares], out.wall_sizes[:shares]
        return kernels.Cuts(*kept, out.links[:0].copy(), nothing, nothing), sums

    def _summed(self, values: ArrayLike, i: Ints, j: Ints) -> sparse.coo_array:
        return sparse.csr_array((values, (i, j)), (len(self._local),) * 2).tocoo()

    def _without_ties(self, links: tuple[sparse.coo_array, ...]) -> tuple[Ints, Floats]:
        """The neighbours and their weights, without the faces that only the offsets opened."""
        fields = (
            np.concatenate([getattr(sums, name) for sums in links])
            for name in ("data", "row", "col")
        )
        sums = self._summed(*fields)
        ends, borders = np.column_stack(sums.coords), sums.data.real
        surfaces = np.bincount(ends.ravel(), np.repeat(borders, 2), len(self._local))
        real = borders > kernels.LEAST_SHARE / 100 * np.minimum(
            surfaces[sums.row], surfaces[sums.col]
        )
        return self._geometry.vertices[ends[real]], sums.data.imag[real]
