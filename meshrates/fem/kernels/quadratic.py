"""The product with the matrices of quadratic elements, behind `quadratic_space`."""

import numba
import numpy as np

from meshrates.linalg.kernels import on_stack
from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import fast_kernel

_scratch = on_stack(numba.float64, 100)  # a tetrahedron's matrix


@fast_kernel
def add_products(
    unknowns: Ints, weights: Floats, measures: Floats, stiffness: Floats, mass: Floats,
    x: Floats, kx: Floats, mx: Floats, sizes: tuple[tuple[int, ...], ...],
) -> None:  # fmt: skip
    """kx += K x and mx += M x, cell by cell, since K and M would be too large to keep.

    A cell's K is sum_e weights[e] stiffness[e], and its M is its measure times `mass`. Matrices
    are passed flat. The numbers of a cell's unknowns, of its edges and of the columns come as the
    lengths of tuples, which the compiler treats as constants.
    """
    n, edges, columns = len(sizes[0]), len(sizes[1]), len(sizes[2])
    local, own, new_kx, new_mx = _scratch(), _scratch(), _scratch(), _scratch()
    for k in range(len(measures)):
        for entry in range(n * n):
            local[entry] = 0.0
        for e in range(edges):
            weight = weights[k, e]
            for entry in range(n * n):
                local[entry] += weight * stiffness[e, entry]
        for p in range(n):
            first = np.uint64(unknowns[k, p] * columns)
            for c in range(columns):
                own[p * columns + c] = x[first + np.uint64(c)]
        for p in range(n):
            first = np.uint64(unknowns[k, p] * columns)
            for c in range(columns):
                by_stiffness = by_mass = 0.0
                for q in range(n):
                    by_stiffness += local[p * n + q] * own[q * columns + c]
                    by_mass += mass[p * n + q] * own[q * columns + c]
                new_kx[c] = kx[first + np.uint64(c)] + by_stiffness
                new_mx[c] = mx[first + np.uint64(c)] + by_mass * measures[k]
            for c in range(columns):
                kx[first + np.uint64(c)] = new_kx[c]
            for c in range(columns):
                mx[first + np.uint64(c)] = new_mx[c]
