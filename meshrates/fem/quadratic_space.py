"""Quadratic elements in the hierarchical basis: hat functions l_a, and a bubble 4 l_a l_b per edge.

Each basis function is a quadratic form l.C l in the barycentric coordinates, so all integrals
follow from the moments of those coordinates.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrates.fem.kernels.quadratic import add_products, add_stiffness_product
from meshrates.mesh.topology import local_edges
from meshrates.support.arrays import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class QuadraticSpace:
    """The stiffness K and the consistent mass M of some simplices.

    Attributes
    ----------
    unknowns
        For each simplex, the numbers of its corners and then of its edges, among `size` in all.
    weights
        -D |T| g_a.g_b for each of its edges.
    """

    unknowns: Ints
    weights: Floats
    measures: Floats
    size: int

    @property
    def corners(self) -> int:
        return int(self.unknowns.shape[1] - self.weights.shape[1])

    def products(self, x: Floats) -> tuple[Floats, Floats]:
        """K x and M x, for up to eight columns."""
        x, kx, mx = np.ascontiguousarray(x), np.zeros(x.shape), np.zeros(x.shape)
        counts = self.unknowns.shape[1], self.weights.shape[1], x.size // len(x)
        stiffness, mass = _tables(self.corners)
        cells = self.unknowns, self.weights, self.measures
        tables = stiffness.ravel(), mass.ravel()
        add_products(
            *cells, *tables, x.ravel(), kx.ravel(), mx.ravel(), tuple((0,) * n for n in counts)
        )
        return kx, mx

    def stiffness_product(self, x: Floats) -> Floats:
        """K x, for a vector."""
        kx = np.zeros(self.size)
        add_stiffness_product(self.unknowns, self.weights, x, kx, (0,) * self.corners)
        return kx

    def stiffness(self, cells: Ints | slice = slice(None)) -> Sparse:
        """K of all the simplices, or of some."""
        local = np.tensordot(self.weights[cells], _tables(self.corners)[0], 1)
        return self._assembled(self.unknowns[cells], local)

    def stiffness_diagonal(self) -> Floats:
        local = self.weights @ np.einsum("epp->ep", _tables(self.corners)[0])
        return self._summed(local)

    def mass(self) -> Sparse:
        return self._assembled(
            self.unknowns, self.measures[:, None, None] * _tables(self.corners)[1]
        )

    def integrals(self) -> Floats:
        """Of each basis function. The hat functions sum to 1."""
        return self._summed(
            np.outer(self.measures, _tables(self.corners)[1][: self.corners].sum(0))
        )

    def _summed(self, local: Floats) -> Floats:
        return np.asarray(np.bincount(self.unknowns.ravel(), local.ravel(), self.size), np.float64)

    def _assembled(self, unknowns: Ints, local: Floats) -> Sparse:
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
        return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (self.size,) * 2)


@functools.cache
def _tables(corners: int) -> tuple[Floats, Floats]:
    """A simplex's K for a unit weight on each of its edges, and its M for a unit measure."""
    axes, (a, b) = np.eye(corners), local_edges(corners).reshape(-1, 2).T
    forms = np.concatenate(
        [axes[:, :, None] * np.ones(corners), 4 * axes[a, :, None] * axes[b, None]]
    )
    forms = (forms + forms.transpose(0, 2, 1)) / 2
    along = 2 * (forms[:, a] - forms[:, b])  # d/dl_a - d/dl_b, as a linear form
    stiffness = np.einsum("pem,qen,mn->epq", along, along, _moments(corners, 2))
    mass = np.einsum("pab,qcd,abcd->pq", forms, forms, _moments(corners, 4))
    return np.ascontiguousarray(stiffness), np.ascontiguousarray(mass)


def _moments(corners: int, order: int) -> Floats:
    """The mean over a simplex of each product of `order` barycentric coordinates."""
    moments = np.empty((corners,) * order)
    for index in itertools.product(range(corners), repeat=order):
        moments[index] = math.prod(math.factorial(index.count(a)) for a in range(corners))
    return moments * math.factorial(corners - 1) / math.factorial(corners - 1 + order)
