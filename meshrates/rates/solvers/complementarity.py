"""The dual of the least backward error: find mu >= 0 with w = q + G mu >= 0 and mu.w = 0.

    G_ef = sum over shared cells of |T|/2 [(g_i.g_p)(g_j.g_q) + (g_i.g_q)(g_j.g_p)]

for edges e = (i, j) and f = (p, q). G is like a mass matrix, so projected Gauss-Seidel needs the
same number of sweeps on any size of mesh. Only slivers slow it down, by tying their edges
together; the edges of each cluster of slivers are therefore solved as one block.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import assembly
from meshrates.linalg.direct import with_exact_spots
from meshrates.linalg.krylov import LinearMap, conjugate_gradients
from meshrates.rates.solvers.kernels import complementarity as kernels
from meshrates.rates.solvers.sliver_sheets import SliverSheets, sheet_edges
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.distinct import distinct

SLIVER_FLATNESS = 5.0  # flatter cells tie their edges too tightly for one to move alone
RELAXATION = 1.25  # about the fewest sweeps, on sound and poor meshes alike
MAX_SWEEPS = 3000  # bounds the time; the certificate's optimality gap shows what was reached
PATIENCE = 250  # sweeps, which is more than any ordinary mesh needs
SHORT_PATIENCE = 10  # where most cells are slivers, sweeps alone will not get there
FEWEST_FREE_EDGES = 0.4  # a smaller share of edges outside all slivers makes a mesh mostly slivers
SWEEPS_PER_DIRECT_SOLVE = 6  # they pass its result on to the rest of the mesh, and cost far less
DIAGONAL_LIFT = 2e-15  # keeps G definite where a sliver's entries drown others in rounding
WITNESS_TOLERANCE = 1e-11  # slivers magnify it, and the weights must come out to six digits


class Complementarity:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self._rows = kernels.Rows(
            *assembly.gram_rows(
                geometry.measures,
                geometry.gradients,
                geometry.cell_edges,
                *geometry.edge_cells,
            )
        )
        self._rows.data[self._rows.indptr[:-1]] *= 1 + DIAGONAL_LIFT
        self._blocks = _sliver_blocks(geometry, self._rows)
        alone = np.ones(len(geometry.edges), dtype=bool)
        alone[self._blocks.edges] = False
        self._edge_order = np.flatnonzero(alone).astype(np.uint32)
        self._block_order = np.arange(len(self._blocks.start) - 1)
        self._sheets: SliverSheets | None = None
        self.mostly_slivers = bool(alone.mean() < FEWEST_FREE_EDGES)
        self.sweeps_done = 0

    @cached_property
    def matrix(self) -> Sparse:
        """G, sharing this object's memory: sorting its indices would break the sweeps."""
        indptr, indices, data = self._rows
        return sparse.csr_array((data, indices.view(np.int32), indptr.astype(np.int32)))

    def relax(self, mu: Floats, w: Floats, tolerance: float, sweeps: int = MAX_SWEEPS) -> bool:
        """Improve mu and w = q + G mu in place, and say whether they met the tolerance.

        The tolerance applies to each edge, relative to `Geometry.weight_scale`.
        """
        common = mu, w, 0.0, self.geometry.weight_scale, tolerance
        for count in range(sweeps):
            if (
                count == (SHORT_PATIENCE if self.mostly_slivers else PATIENCE)
                and self._sheets is None
            ):
                self._sheets = SliverSheets(self.geometry, self.matrix)
            if self._sheets is not None and count % SWEEPS_PER_DIRECT_SOLVE == 2:
                self._sheets.improve(mu, w, tolerance)
            changed = kernels.point_sweep(self._rows, self._edge_order, *common, RELAXATION)
            changed += kernels.block_sweep(self._rows, self._blocks, self._block_order, *common)
            self.sweeps_done += 1
            if not changed:
                return True
        return False

    def solve(self, change: Floats) -> Floats:
        """The witness nu of a change in the weights: G nu = change. Check that it fits."""
        return conjugate_gradients(
            self.matrix.__matmul__, change, self._precondition, WITNESS_TOLERANCE, best_effort=True
        )

    @cached_property
    def _precondition(self) -> LinearMap:
        edges = sheet_edges(self.geometry)
        return with_exact_spots(self._symmetric_sweep, edges, self.matrix[edges])

    def _symmetric_sweep(self, residual: Floats) -> Floats:
        nu = np.zeros(len(residual))
        common = nu, -residual, -np.inf, self.geometry.weight_scale, 0.0
        edges, blocks = self._edge_order, self._block_order
        kernels.point_sweep(self._rows, edges, *common, 1.0)
        kernels.block_sweep(self._rows, self._blocks, np.r_[blocks, blocks[::-1]], *common)
        kernels.point_sweep(self._rows, edges[::-1].copy(), *common, 1.0)
        return nu


def _sliver_blocks(geometry: Geometry, rows: kernels.Rows) -> kernels.Blocks:
    slivers = np.flatnonzero(geometry.flatness > SLIVER_FLATNESS)
    # Single precision makes ties of cells that differ only by rounding.
    slivers = slivers[np.argsort(-geometry.flatness[slivers].astype(np.float32), kind="stable")]
    cell_edges, count = geometry.cell_edges[slivers], len(geometry.edges)
    clusters = kernels.cluster_cells(cell_edges, count)
    cluster, edges = np.divmod(distinct(clusters[:, None] * count + cell_edges), count)
    start = np.append(np.flatnonzero(np.diff(cluster, prepend=-1)), len(edges))
    offset = np.append(0, np.cumsum(np.diff(start) ** 2))
    matrices = kernels.dense_blocks(rows, start, edges, offset)
    return kernels.Blocks(
        start, edges, offset, matrices, np.zeros(len(matrices)), np.zeros(len(edges), dtype=bool)
    )
