"""Products with the matrices of quadratic elements, behind `quadratic_space`."""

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
            total = 0.0
            for e in range(edges):
                total += weights[k, e] * stiffness[e * n * n + entry]
            local[entry] = total
        measure = measures[k]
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
                new_mx[c] = mx[first + np.uint64(c)] + by_mass * measure
            for c in range(columns):
                kx[first + np.uint64(c)] = new_kx[c]
            for c in range(columns):
                mx[first + np.uint64(c)] = new_mx[c]


@fast_kernel
def add_stiffness_product(
    unknowns: Ints, weights: Floats, x: Floats, kx: Floats, corners: tuple[int, ...]
) -> None:
    """kx += K x for one vector, in a sixth of the operations that a cell's matrix takes.

    du/dl_a = sum_m G_am l_m, with G_am = x_a + 4 x_am, and the mean of l_m l_p over a simplex of
    n corners is (1 + [m = p]) / (n (n + 1)).
    """
    n = len(corners)
    slopes, fluxes = _scratch(), _scratch()
    for k in range(len(weights)):
        for a in range(n):
            for m in range(n):
                slopes[a * n + m], fluxes[a * n + m] = x[np.uint64(unknowns[k, a])], 0.0
        e = n
        for a in range(n):
            for b in range(a + 1, n):
                bubble = 4 * x[np.uint64(unknowns[k, e])]
                slopes[a * n + b] += bubble
                slopes[b * n + a] += bubble
                e += 1
        e = 0
        for a in range(n):
            for b in range(a + 1, n):
                for m in range(n):
                    flux = weights[k, e] / (n * (n + 1)) * (slopes[a * n + m] - slopes[b * n + m])
                    fluxes[a * n + m] += flux
                    fluxes[b * n + m] -= flux
                e += 1
        for a in range(n):
            total = 0.0
            for m in range(n):
                total += fluxes[a * n + m]
            for m in range(n):
                fluxes[a * n + m] += total
            kx[np.uint64(unknowns[k, a])] += (n + 1) * total
        e = n
        for a in range(n):
            for b in range(a + 1, n):
                kx[np.uint64(unknowns[k, e])] += 4 * (fluxes[a * n + b] + fluxes[b * n + a])
                e += 1
