"""A sparse direct solve on slivers that hang together, for meshes on which sweeps crawl.

The hull of a raw Delaunay mesh is one sheet of slivers, which no small block can take apart.
"""

import numpy as np

from meshrates.linalg.direct import symmetric_solver
from meshrates.linalg.krylov import LinearMap
from meshrates.linalg.laplacians import submatrix
from meshrates.rates.geometry import Geometry
from meshrates.support.arrays import Bools, Floats, Sparse

FLATNESS = 6.0
MOST_CELLS = 20_000
_EXCHANGES, _MAX_STEPS = 8, 30


class Tangle:
    """The complementarity problem on the edges of the flattest cells, with all others held."""

    def __init__(self, geometry: Geometry, G: Sparse) -> None:
        flat = np.flatnonzero(geometry.flatness > FLATNESS)
        flattest = flat[np.argsort(-geometry.flatness[flat])[:MOST_CELLS]]
        self.edges = np.unique(geometry.cell_edges[flattest])
        self.rows = G[self.edges]
        self._block = self.rows[:, self.edges]
        self._scale = geometry.weight_scale[self.edges]
        self._factorised: tuple[Bools, LinearMap] | None = None

    def improve(self, mu: Floats, w: Floats, tolerance: float) -> None:
        """Primal-dual active sets, whose result is taken only if it lowers the objective."""
        own_mu, own_w = mu[self.edges], w[self.edges]
        free = own_mu > 0
        if (np.where(free, np.abs(own_w), -own_w) <= tolerance * self._scale).all():
            return
        for count in range(_MAX_STEPS):
            step = np.where(free, 0.0, -own_mu)
            if free.any():
                step[free] = -self._solver(free)((own_w + self._block @ step)[free])
            change = self._block @ step
            leaving = free & (own_mu + step < 0)
            # Exchanges can cycle, so after a few, edges only leave.
            entering = ~free & (own_w + change < -tolerance * self._scale) & (count < _EXCHANGES)
            if not (leaving.any() or entering.any()):
                if step @ (own_w + change / 2) < 0:
                    mu[self.edges] += step
                    w += step @ self.rows
                return
            free = free & ~leaving | entering

    def _solver(self, free: Bools) -> LinearMap:
        if self._factorised is None or not np.array_equal(free, self._factorised[0]):
            self._factorised = free, symmetric_solver(submatrix(self._block, np.flatnonzero(free)))
        return self._factorised[1]
