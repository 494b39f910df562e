"""Graph Laplacians, (K u)_i = sum_j w_ij (u_i - u_j), and solvers for them."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from meshrates.linalg.direct import lu_solver
from meshrates.linalg.krylov import LinearMap
from meshrates.linalg.multigrid import Multigrid
from meshrates.support.arrays import Floats, Ints, Sparse

DIRECT_SIZE = 4000  # up to here, a sparse LU is quicker than setting up multigrid


def links(edges: Ints, weights: Floats, size: int) -> Sparse:
    """The matrix w_ij, from one weight for each edge or two. Repeats add up, and loops drop out."""
    forward, back = (weights, weights) if weights.ndim == 1 else weights.T
    used = np.flatnonzero(((forward != 0) | (back != 0)) & (edges[:, 0] != edges[:, 1]))
    i, j = edges[used, 0].astype(np.int32), edges[used, 1].astype(np.int32)
    entries = np.concatenate([back[used], forward[used]])
    return sparse.csr_array(
        (entries, (np.concatenate([j, i]), np.concatenate([i, j]))), (size, size)
    )


def laplacian(weights: Sparse) -> Sparse:
    """K, from the matrix w_ij. A diagonal in `weights` has no effect."""
    return sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights)


def is_symmetric(matrix: Sparse) -> bool:
    """Up to rounding, on the scale of each row."""
    probe = np.random.default_rng(0).normal(size=matrix.shape[0])
    difference = np.abs(matrix @ probe - probe @ matrix)
    return bool((difference <= 1e-11 * np.abs(matrix.diagonal())).all())


def submatrix(matrix: Sparse, rows: Ints) -> Sparse:
    return matrix[rows][:, rows]


def multigrid_for(matrix: Sparse) -> Multigrid:
    """For a positive definite matrix whose rows nearly sum to zero."""
    half = sparse.tril(matrix, -1, format="csr") + sparse.diags_array(matrix.diagonal() / 2)
    return Multigrid(sparse.csr_array(half), np.ones((matrix.shape[0], 1)))


def general_solver(matrix: Sparse) -> LinearMap:
    """The inverse of a regular matrix like K or its transpose, symmetric or not."""
    if matrix.shape[0] <= DIRECT_SIZE:
        return lu_solver(matrix)
    # The symmetric part, made diagonally dominant, is close enough to precondition with.
    diagonal = sparse.diags_array(matrix.diagonal())
    weights = abs(2 * diagonal - matrix - matrix.T) / 2
    excess = np.minimum(np.abs(matrix.sum(axis=0)), np.abs(matrix.sum(axis=1)))
    excess = np.maximum(excess, 1e-6 * matrix.diagonal())
    precondition = multigrid_for(laplacian(weights) + sparse.diags_array(excess))
    product = LinearOperator(matrix.shape, lambda y: matrix @ precondition(y), dtype=np.float64)
    fallback: list[LinearMap] = []

    def solve(right_side: Floats) -> Floats:
        x, rest = np.zeros(len(right_side)), right_side
        # The preconditioner has single precision, so the last digits come from refinement.
        for _ in range(0 if fallback else 8):
            step, rest_before = precondition(_gmres_cycle(product, rest)), np.linalg.norm(rest)
            x += step
            rest = right_side - matrix @ x
            negligible = 1e-14 * np.linalg.norm(matrix.diagonal() * x) + 1e-9 * np.linalg.norm(
                right_side
            )
            # A small step shows a small error only if it did some good: GMRES can stagnate.
            settled = np.abs(step).max() <= 1e-6 * np.abs(x).max()
            if np.linalg.norm(rest) <= max(negligible, settled * rest_before / 2):
                return x
        if not fallback:
            fallback.append(lu_solver(matrix))
        return fallback[0](right_side)

    return solve


def _gmres_cycle(product: LinearOperator, right_side: Floats) -> Floats:
    return np.asarray(gmres(product, right_side, rtol=1e-4, restart=50, maxiter=1)[0])
