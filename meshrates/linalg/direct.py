"""Sparse factorisations, for small systems and for the few unknowns that slivers tie together."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from meshrates.linalg.krylov import LinearMap
from meshrates.support.arrays import Floats, Ints, Sparse


def symmetric_solver(matrix: Sparse) -> LinearMap:
    """The exact inverse of a positive definite matrix."""
    factors = splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return lambda right_side: np.ascontiguousarray(factors.solve(right_side))


def with_exact_spots(precondition: LinearMap, spots: Ints, rows: Sparse) -> LinearMap:
    """Solve exactly for the unknowns `spots` before and after `precondition`.

    `rows` are their rows of the matrix. With this, `precondition` need only suit the rest of it.
    """
    if not len(spots):
        return precondition
    rows = sparse.csr_array(rows)
    reached = np.unique(rows.indices)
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
