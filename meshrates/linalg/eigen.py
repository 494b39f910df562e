"""The slowest modes of diffusion: the least non-zero l with K u = l V u."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from meshrates.linalg import block_kernels as kernels
from meshrates.linalg.block_kernels import BLOCK
from meshrates.linalg.krylov import LinearMap
from meshrates.support.arrays import Floats, Sparse

DENSE_SIZE = 120
MAX_STEPS = 300


def dense_modes(matrix: Sparse, volumes: Floats, count: int) -> Floats:
    """Real parts, for a small matrix of any kind."""
    roots = np.sqrt(volumes)
    values = np.linalg.eigvals(matrix.toarray() / np.outer(roots, roots))
    return np.sort(values.real)[1 : count + 1]


def general_modes(solve: LinearMap, shift: float, volumes: Floats, count: int) -> Floats:
    """Real parts, for a matrix that is not symmetric. `solve` inverts K + shift V."""
    size = len(volumes)
    inverse = LinearOperator((size, size), lambda u: solve(volumes * u), dtype=np.float64)
    start = np.random.default_rng(0).normal(size=size)
    values = eigs(inverse, count + 4, v0=start, tol=1e-9, return_eigenvectors=False)
    return np.asarray(np.sort((1 / values - shift).real)[1 : count + 1])


def symmetric_modes(
    matrix: Sparse,
    volumes: Floats,
    precondition: LinearMap,
    start: Floats,
    count: int,
    tolerance: float,
) -> tuple[Floats, Floats] | None:
    """The `count` slowest modes and all `BLOCK` vectors by LOBPCG, or None if it stalls.

    SciPy's version stops by the 2-norm of the residual, which slivers keep large long after the
    eigenvalues are right. This one stops by r.K^-1 r, which is the eigenvalue's own error.
    """
    shares = volumes / volumes.sum()
    # The modes, the last step and the new corrections; and K times each.
    blocks, images = np.zeros((2, 3, len(volumes), BLOCK))
    corrections = start - shares @ start
    for _ in range(MAX_STEPS):
        blocks[2], images[2] = corrections, matrix @ corrections
        values, mixing = rayleigh_ritz(*kernels.gram_matrices(blocks, images, volumes))
        residuals = kernels.advance(blocks, images, volumes, mixing, values)
        corrections = precondition(residuals)
        corrections -= shares @ corrections
        errors = np.einsum("ic,ic->c", residuals, corrections)
        if (np.abs(errors) <= tolerance * values)[:count].all():
            return values[:count], blocks[0].copy()
    return None


def rayleigh_ritz(mass: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
    """The best `BLOCK` modes in a span of vectors that may be nearly dependent, or zero."""
    mass, stiffness = (np.tril(lower) + np.tril(lower, -1).T for lower in (mass, stiffness))
    scaling = np.divide(
        1, np.sqrt(mass.diagonal()), where=mass.diagonal() > 0, out=np.zeros(len(mass))
    )
    sizes, axes = np.linalg.eigh(mass * np.outer(scaling, scaling))
    kept = sizes > 1e-10 * sizes[-1]
    basis = scaling[:, None] * axes[:, kept] / np.sqrt(sizes[kept])
    values, vectors = np.linalg.eigh(basis.T @ stiffness @ basis)
    return values[:BLOCK], basis @ vectors[:, :BLOCK]
