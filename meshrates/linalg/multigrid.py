"""Aggregation multigrid as a preconditioner.

PyAMG chooses the aggregates and fits the coarse basis. The cycle is our own, because it takes a
block of vectors at once, works in single precision and reads only half of each matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrates.linalg import kernels
from meshrates.linalg.direct import symmetric_solver
from meshrates.linalg.kernels import Singles
from meshrates.support.arrays import Floats, Sparse

COARSEST_UNKNOWNS = 1500
OVERCORRECTION = 1.5  # an unsmoothed basis is too stiff, so its correction falls short


@dataclass(frozen=True)
class _Level:
    lower: kernels.LowerBlocks
    block: int
    prolongation: Sparse
    restriction: Sparse


class Multigrid:
    """An approximate inverse of the positive definite matrix `half + half.T`.

    Parameters
    ----------
    half
        The lower triangle with half the diagonal, as CSR or as BSR with a block for each node.
        It is overwritten.
    smooth_fields
        Columns that the matrix nearly annihilates: the constant, or the rigid motions.
    """

    def __init__(self, half: Sparse, smooth_fields: Floats) -> None:
        self._scale = float(np.median(half.diagonal()))  # keeps single precision in range
        self._levels: list[_Level] = []
        half.data /= self._scale
        while half.shape[0] > COARSEST_UNKNOWNS:
            prolongation, smooth_fields = _coarse_basis(half, smooth_fields, not self._levels)
            if not 0 < prolongation.shape[1] < 0.8 * half.shape[0]:
                break
            restriction = prolongation.T.asformat(prolongation.format)
            smoothed = half if not self._levels else half.tocsr()
            self._levels.append(
                _Level(
                    *_lower_blocks(smoothed),
                    prolongation.astype(np.float32),
                    restriction.astype(np.float32),
                )
            )
            half = _lower_half(restriction @ (half @ prolongation), smooth_fields.shape[1])
        self._solve_coarsest = symmetric_solver(half + half.T)

    def __call__(self, residual: Floats) -> Floats:
        """One cycle, on a vector or on the columns of a matrix."""
        if not self._levels:
            return self._solve_coarsest(residual) / self._scale
        size = max(residual.max(), -residual.min()) or 1.0
        scaled = np.multiply(residual, 1 / size, out=np.empty(residual.shape, np.float32))
        return np.multiply(self._cycle(0, scaled), size / self._scale, dtype=np.float64)

    def _cycle(self, depth: int, b: Singles) -> Singles:
        if depth == len(self._levels):
            return self._solve_coarsest(b.astype(np.float64)).astype(np.float32)
        level = self._levels[depth]
        sizes = (0,) * level.block, (0,) * (b.size // len(b))
        x, residual = np.zeros_like(b), np.zeros_like(b)
        kernels.sweep(level.lower, b.ravel(), x.ravel(), residual.ravel(), False, *sizes)
        correction = self._cycle(depth + 1, level.restriction @ residual)
        x += level.prolongation @ (correction * (OVERCORRECTION if level.block > 1 else 1))
        kernels.sweep(level.lower, b.ravel(), x.ravel(), b.ravel(), True, *sizes)
        return x


def _block_size(matrix: Sparse) -> int:
    return int(getattr(matrix, "blocksize", (1, 1))[0])


def _coarse_basis(half: Sparse, smooth_fields: Floats, finest: bool) -> tuple[Sparse, Floats]:
    from pyamg.aggregation import fit_candidates, standard_aggregation

    block = _block_size(half)
    links = sparse.csr_array(
        (
            np.ones(len(half.indices), np.int8),
            half.indices.astype(np.int32),
            half.indptr.astype(np.int32),
        ),
        shape=(half.shape[0] // block,) * 2,
    )
    aggregates, _ = standard_aggregation(sparse.csr_array(links + links.T))
    basis, coarse_fields = fit_candidates(aggregates, smooth_fields)
    if block == 1:
        basis = basis.tocsr()
    elif finest:  # smoothing this level would cost more than the whole solve
        return basis, coarse_fields
    matrix = half + half.T
    diagonal = matrix.diagonal()
    jacobi = sparse.diags_array(4 / 3 / _spectral_radius(matrix, diagonal) / diagonal)
    step = jacobi @ (matrix @ basis).tocsr()
    return basis - (step if block == 1 else step.tobsr(basis.blocksize)), coarse_fields


def _spectral_radius(matrix: Sparse, diagonal: Floats) -> float:
    """Of D^-1 A, by a few power steps, rounded up for what they leave out."""
    x = np.random.default_rng(0).normal(size=len(diagonal)) / np.sqrt(diagonal)
    for _ in range(8):
        previous, x = x, matrix @ x / diagonal
    return 1.1 * float(np.sqrt(x @ (diagonal * x) / (previous @ (diagonal * previous))))


def _lower_half(product: Sparse, block: int) -> Sparse:
    """The `half` of product + product.T. A coarse unknown that no fine one uses gets a 1."""
    matrix = (product + product.T).tocsr()
    diagonal = matrix.diagonal()
    half = sparse.tril(matrix, -1) + sparse.diags_array(np.where(diagonal > 0, diagonal, 1) / 2)
    return half.tocsr() if block == 1 else half.tobsr((block, block))


def _lower_blocks(half: Sparse) -> tuple[kernels.LowerBlocks, int]:
    block = _block_size(half)
    nodes, data = half.shape[0] // block, half.data.reshape(-1, block, block)
    on_diagonal = half.indices == np.repeat(np.arange(nodes, dtype=np.int32), np.diff(half.indptr))
    diagonal = data.compress(on_diagonal, axis=0)
    diagonal = diagonal + diagonal.transpose(0, 2, 1)
    # The diagonal blocks stay in the pattern as zeros, which is cheaper than taking them out.
    below = data.astype(np.float32)
    below[np.flatnonzero(on_diagonal)] = 0
    lower = kernels.LowerBlocks(
        half.indptr.astype(np.int64),
        half.indices.astype(np.int32, copy=False).view(np.uint32),
        below.ravel(),
        (1 / diagonal if block == 1 else np.linalg.inv(diagonal)).astype(np.float32).ravel(),
    )
    return lower, block
