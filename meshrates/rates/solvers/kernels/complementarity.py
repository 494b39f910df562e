"""Projected Gauss-Seidel with exact solves on blocks, behind `complementarity`.

G is in CSR form with the diagonal first in each row. Every routine keeps w = q + G mu.
"""

from typing import NamedTuple

import numpy as np

from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.compiled import fast_kernel, inlined, kernel

CLUSTER_CELLS = 12


class Rows(NamedTuple):
    indptr: Ints
    indices: Ints
    data: Floats


class Blocks(NamedTuple):
    """Sets of edges, each with its dense part of G and the factor for its present free set."""

    start: Ints
    edges: Ints
    offset: Ints  # of each block in `matrices` and `factors`
    matrices: Floats
    factors: Floats
    free: Bools


@inlined
def _shift(G: Rows, e: int, step: float, mu: Floats, w: Floats) -> None:
    mu[e] += step
    for n in range(np.uint64(G.indptr[e]), np.uint64(G.indptr[e + 1])):
        w[G.indices[n]] += step * G.data[n]


@fast_kernel
def point_sweep(
    G: Rows, order: Ints, mu: Floats, w: Floats, lowest: float, slack: Floats, threshold: float,
    relaxation: float,
) -> int:  # fmt: skip
    """Relax each edge whose w is wrong by more than `threshold * slack`. Returns their number."""
    relaxed = 0
    for e in order:
        if (abs(w[e]) if mu[e] > lowest else -w[e]) > threshold * slack[e]:
            _shift(G, e, max(-relaxation * w[e] / G.data[G.indptr[e]], lowest - mu[e]), mu, w)
            relaxed += 1
    return relaxed


@fast_kernel
def block_sweep(
    G: Rows, blocks: Blocks, order: Ints, mu: Floats, w: Floats, lowest: float, slack: Floats,
    threshold: float,
) -> int:  # fmt: skip
    """Solve each block that holds an edge as `point_sweep` would relax. Returns their number."""
    solved = 0
    work = np.empty((5, 6 * CLUSTER_CELLS))
    for b in order:
        edges = blocks.edges[blocks.start[b] : blocks.start[b + 1]]
        wrong = False
        for e in edges:
            wrong |= (abs(w[e]) if mu[e] > lowest else -w[e]) > threshold * slack[e]
        if not wrong:
            continue
        solved += 1
        for i, e in enumerate(edges):
            work[0, i], work[1, i], work[2, i] = mu[e], w[e], 0.1 * threshold * slack[e]
            work[4, i] = 0.0
        size, first, stop = len(edges), blocks.offset[b], blocks.offset[b + 1]
        solve_dense(
            blocks.matrices[first:stop].reshape(size, size),
            blocks.factors[first:stop].reshape(size, size),
            blocks.free[blocks.start[b] : blocks.start[b + 1]],
            work,
            lowest,
        )
        for i, e in enumerate(edges):
            if work[4, i] != 0:
                _shift(G, e, work[4, i], mu, w)
                mu[e] = work[0, i]
    return solved


@fast_kernel
def solve_dense(matrix: Floats, factor: Floats, free: Bools, work: Floats, lowest: float) -> None:
    """A primal active-set method, which lowers the objective at every step.

    `factor` and `free` are kept from the last call, or zero. The rows of `work` are named below.
    The total step is kept apart from mu: on a sliver, a step below mu's rounding still moves w.
    """
    mu, w, slack, step, total = work[0], work[1], work[2], work[3], work[4]
    size, stale = len(free), factor[0, 0] == 0
    for i in range(size):
        stale |= free[i] != (mu[i] > lowest)
        free[i] = mu[i] > lowest
    for _ in range(3 * size):
        if stale:
            _factorise(matrix, free, factor)
        _newton_step(factor, free, w, step)
        share, change = 1.0, -1
        for i in range(size):
            if step[i] < 0 and mu[i] + share * step[i] < lowest:
                share, change = (lowest - mu[i]) / step[i], i
        for i in range(size):
            if free[i]:
                mu[i] = lowest if i == change else max(mu[i] + share * step[i], lowest)
                total[i] += share * step[i]
                for j in range(size):
                    w[j] += share * step[i] * matrix[i, j]
        if change < 0:
            steepest = 0.0
            for i in range(size):
                if not free[i] and w[i] < -slack[i] and w[i] ** 2 > steepest * matrix[i, i]:
                    steepest, change = w[i] ** 2 / matrix[i, i], i
            if change < 0:
                return
        free[change], stale = not free[change], True
    factor[0, 0] = 0


@fast_kernel
def _factorise(matrix: Floats, free: Bools, factor: Floats) -> None:
    """Cholesky's lower factor of the free rows and columns, with its diagonal inverted."""
    for i in range(len(free)):
        for j in range(i + 1):
            if not (free[i] and free[j]):
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            rest = matrix[i, j]
            for m in range(j):
                rest -= factor[i, m] * factor[j, m]
            if i == j:  # a sliver's pivot can drown in rounding
                factor[i, i] = 1 / np.sqrt(max(rest, 1e-15 * matrix[i, i]))
            else:
                factor[i, j] = rest * factor[j, j]


@inlined
def _newton_step(factor: Floats, free: Bools, w: Floats, step: Floats) -> None:
    for i in range(len(free)):
        rest = 0.0
        if free[i]:
            rest = -w[i]
            for m in range(i):
                rest -= factor[i, m] * step[m]
        step[i] = rest * factor[i, i]
    for i in range(len(free) - 1, -1, -1):
        if free[i]:
            step[i] *= factor[i, i]
            for m in range(i):
                step[m] -= factor[i, m] * step[i]


@kernel
def dense_blocks(G: Rows, start: Ints, edges: Ints, offset: Ints) -> Floats:
    matrices = np.zeros(offset[-1])
    position = np.full(len(G.indptr) - 1, -1, dtype=np.int64)
    for b in range(len(start) - 1):
        size = start[b + 1] - start[b]
        for i in range(start[b], start[b + 1]):
            position[edges[i]] = i
        for i in range(size):
            e = edges[start[b] + i]
            for n in range(G.indptr[e], G.indptr[e + 1]):
                j = position[G.indices[n]] - start[b]
                if j >= 0:
                    matrices[offset[b] + i * size + j] = G.data[n]
    return matrices


@kernel
def cluster_cells(cell_edges: Ints, edge_count: int) -> Ints:
    """Join cells that share an edge, earlier ones first, into clusters of limited size."""
    parent, size = np.arange(len(cell_edges)), np.ones(len(cell_edges), dtype=np.int64)
    first_cell = np.full(edge_count, -1, dtype=np.int64)
    for k in range(len(cell_edges)):
        for e in cell_edges[k]:
            if first_cell[e] < 0:
                first_cell[e] = k
            own, other = _root(parent, k), _root(parent, first_cell[e])
            if own != other and size[own] + size[other] <= CLUSTER_CELLS:
                parent[own] = other
                size[other] += size[own]
    for k in range(len(cell_edges)):
        parent[k] = _root(parent, k)
    return parent


@inlined
def _root(parent: Ints, k: int) -> int:
    while parent[k] != k:
        k = parent[k]
    return k
