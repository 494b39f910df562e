"""The slowest modes of diffusion: the least non-zero l with K u = l V u."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from meshrates.linalg.krylov import LinearMap
from meshrates.support.arrays import Floats, Sparse

BLOCK = 8  # the wanted modes, and a few more that speed them up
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
    weights, shares = volumes[:, None], volumes / volumes.sum()
    blocks = [start - shares @ start]
    images = [matrix @ blocks[0]]
    for _ in range(MAX_STEPS):
        values, mixing = _rayleigh_ritz(blocks, images, weights)
        blocks, images = _mixed(blocks, mixing), _mixed(images, mixing)
        residuals = images[0] - blocks[0] * weights * values
        corrections = precondition(residuals)
        corrections -= shares @ corrections
        errors = np.einsum("ic,ic->c", residuals, corrections)
        if (np.abs(errors) <= tolerance * values)[:count].all():
            return values[:count], blocks[0]
        blocks.append(corrections)
        images.append(matrix @ corrections)
    return None


def _rayleigh_ritz(
    blocks: list[Floats], images: list[Floats], weights: Floats
) -> tuple[Floats, Floats]:
    """The best `BLOCK` modes in the span of the blocks, which may be nearly dependent."""
    mass, stiffness = _gram(blocks, [block * weights for block in blocks]), _gram(blocks, images)
    scaling = 1 / np.sqrt(np.maximum(np.diag(mass), np.finfo(float).tiny))
    sizes, axes = np.linalg.eigh(mass * np.outer(scaling, scaling))
    kept = sizes > 1e-10 * sizes[-1]
    basis = scaling[:, None] * axes[:, kept] / np.sqrt(sizes[kept])
    values, vectors = np.linalg.eigh(basis.T @ stiffness @ basis)
    return values[:BLOCK], basis @ vectors[:, :BLOCK]


def _gram(left: list[Floats], right: list[Floats]) -> Floats:
    gram = np.zeros((BLOCK * len(left),) * 2)
    for i, block in enumerate(left):
        for j in range(i + 1):
            gram[BLOCK * i : BLOCK * (i + 1), BLOCK * j : BLOCK * (j + 1)] = block.T @ right[j]
    return np.tril(gram) + np.tril(gram, -1).T


def _mixed(blocks: list[Floats], mixing: Floats) -> list[Floats]:
    """The new modes, and the step that led to them if there was one."""
    parts = [
        block @ rows for block, rows in zip(blocks, np.split(mixing, len(blocks)), strict=True)
    ]
    if len(parts) == 3:
        parts[1] += parts.pop()
    if len(parts) == 2:
        parts[0] += parts[1]
    return parts
