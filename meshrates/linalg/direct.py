"""Sparse factorisations, for small systems and for the few unknowns that slivers tie together."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from meshrates.linalg.kernels import MOST_UNKNOWNS_PER_NODE, substitute
from meshrates.linalg.krylov import LinearMap
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.distinct import distinct


def symmetric_solver(matrix: Sparse) -> LinearMap:
    """The exact inverse of a positive definite matrix."""
    factors = splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return _solver_from(factors)


def lu_solver(matrix: Sparse) -> LinearMap:
    """The exact inverse of a regular matrix whose pattern is about symmetric."""
    matrix = sparse.csc_array(matrix)
    return _solver_from(splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01))


def _solver_from(factors: SuperLU) -> LinearMap:
    """Keeps copies only: SciPy never frees factors that outlive the thread that made them."""
    lower, upper = (
        (half.indptr, half.indices.view(np.uint32), half.data, half.diagonal())
        for half in (factors.L, factors.U)
    )
    rows, columns = np.argsort(factors.perm_r), factors.perm_c.copy()

    def solve(right_side: Floats) -> Floats:
        x = np.ascontiguousarray(right_side[rows], dtype=np.float64)
        width = (0,) * math.prod(x.shape[1:])
        assert len(width) <= MOST_UNKNOWNS_PER_NODE
        substitute(*lower, x.ravel(), False, width)
        substitute(*upper, x.ravel(), True, width)
        return np.asarray(x[columns])

    return solve


def with_exact_spots(precondition: LinearMap, spots: Ints, rows: Sparse) -> LinearMap:
    """Solve exactly for the unknowns `spots` before and after `precondition`.

    `rows` are their rows of the matrix. With this, `precondition` need only suit the rest of it.
    """
    if not len(spots):
        return precondition
    rows = sparse.csr_array(rows)
    reached = distinct(rows.indices)
    block = rows[:, spots]
    rows = rows[:, reached]
    solve = symmetric_solver(block + sparse.diags_array(1e-15 * block.diagonal()))

    def apply(residual: Floats) -> Floats:
        rest = residual.copy()
        rest[reached] -= rows.T @ solve(residual[spots])
        x = precondition(rest)
        x[spots] += solve(residual[spots] - rows @ x[reached])
        return x

    return apply
