"""A sparse direct solve on slivers that hang together, for meshes on which sweeps crawl.

The hull of a raw Delaunay mesh is one sheet of slivers, and a squashed mesh consists of nothing
else. No small block can take these apart.
"""

import numpy as np
from scipy import sparse

from meshrates.fem.geometry import Geometry
from meshrates.fem.slivers import flattest_cells
from meshrates.linalg.direct import symmetric_solver
from meshrates.linalg.krylov import LinearMap
from meshrates.linalg.laplacians import submatrix
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.distinct import distinct

MOST_FACTORISATIONS = 600  # in all; after that the sweeps are on their own
_EXCHANGES, _MAX_STEPS = 4, 12  # a well-conditioned problem settles within the first number
_DAMPING_RANGE, _DAMPING_STEP = (1e-14, 1e-2), 100  # from rounding, to where sweeps do as well


def sheet_edges(geometry: Geometry) -> Ints:
    return distinct(geometry.cell_edges[flattest_cells(geometry.flatness)])


class SliverSheets:
    """The complementarity problem on the edges of the flattest cells, with all others held.

    Primal-dual active sets solve it in a few factorisations, but can wander if it is very badly
    conditioned. A multiple of the diagonal then damps the step, as in Levenberg's method.
    """

    def __init__(self, geometry: Geometry, G: Sparse) -> None:
        self._edges = sheet_edges(geometry)
        self._rows = G[self._edges]
        self._block = self._damped = self._rows[:, self._edges]
        self._scale = geometry.weight_scale[self._edges]
        self._damping = _DAMPING_RANGE[0]
        self._factorised: tuple[Bools, LinearMap] | None = None
        self.factorisations = 0

    def improve(self, mu: Floats, w: Floats, tolerance: float) -> None:
        own_mu, own_w, slack = mu[self._edges], w[self._edges], tolerance * self._scale
        solved = (np.where(own_mu > 0, np.abs(own_w), -own_w) <= slack).all()
        if solved or self.factorisations > MOST_FACTORISATIONS:
            return
        step, steps = self._active_set_step(own_mu, own_w, slack)
        if step is not None and step @ (own_w + self._block @ step / 2) < 0:
            mu[self._edges] += step
            w += step @ self._rows
            if steps <= _EXCHANGES:
                self._damp(1 / _DAMPING_STEP**0.5)
        else:
            self._damp(_DAMPING_STEP)

    def _active_set_step(self, mu: Floats, w: Floats, slack: Floats) -> tuple[Floats | None, int]:
        free = mu > 0
        for count in range(_MAX_STEPS):
            step = np.where(free, 0.0, -mu)
            if free.any():
                step[free] = -self._solver(free)((w + self._damped @ step)[free])
            leaving = free & (mu + step < 0)
            # Exchanges can cycle, so after a few, edges only leave.
            entering = ~free & (w + self._damped @ step < -slack) & (count < _EXCHANGES)
            if not (leaving.any() or entering.any()):
                return step, count
            free = free & ~leaving | entering
        return None, _MAX_STEPS

    def _damp(self, factor: float) -> None:
        damping = float(np.clip(factor * self._damping, *_DAMPING_RANGE))
        if damping != self._damping:
            self._damping, self._factorised = damping, None
            self._damped = self._block + sparse.diags_array(damping * self._block.diagonal())

    def _solver(self, free: Bools) -> LinearMap:
        if self._factorised is None or not np.array_equal(free, self._factorised[0]):
            self._factorised = free, symmetric_solver(submatrix(self._damped, np.flatnonzero(free)))
            self.factorisations += 1
        return self._factorised[1]
