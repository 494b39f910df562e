"""The slowest modes K u = l M u, for a mass matrix that is not diagonal.

`eigen` keeps the images of all its vectors. These are eight times as long, so here they are
multiplied again instead.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from meshrates.linalg.direct import symmetric_solver
from meshrates.linalg.eigen import DENSE_SIZE, rayleigh_ritz
from meshrates.linalg.krylov import LinearMap, NotConverged
from meshrates.support.arrays import Floats, Sparse

MAX_STEPS = 300


def direct_modes(
    stiffness: Sparse, mass: Sparse, shift: float, count: int
) -> tuple[Floats, Floats]:
    """The `count` least non-zero l and their vectors, by factorising K + shift M."""
    if stiffness.shape[0] <= DENSE_SIZE:
        values, vectors = linalg.eigh(stiffness.toarray(), mass.toarray())
    else:
        solve = symmetric_solver(sparse.csr_array(stiffness + shift * mass))
        inverse = LinearOperator(mass.shape, solve, dtype=np.float64)
        start = np.random.default_rng(0).normal(size=mass.shape[0])
        # A few more, so that Lanczos does not miss a copy of a repeated mode.
        values, vectors = eigsh(stiffness, count + 4, mass, -shift, v0=start, OPinv=inverse)
    wanted = np.argsort(values)[1 : count + 1]
    return values[wanted], vectors[:, wanted]


def iterated_modes(
    products: Callable[[Floats], tuple[Floats, Floats]],
    precondition: LinearMap,
    start: Floats,
    count: int,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """The same by LOBPCG, until each l is within about `tolerance` of its limit.

    The estimate r.K^-1 r can be fifty times too small on needles, so l must also have stopped
    falling over the last third of the steps.
    `products` gives K x and M x. `start`, which is overwritten, and all that `precondition`
    returns must be M-orthogonal to the constant.
    """
    width = start.shape[1]
    blocks: list[Floats] = []  # the modes, and the step that led to them
    stiffness = mass = np.zeros((0, 0))
    new, history = start, []
    for step in range(MAX_STEPS):
        blocks.append(new)
        stiffness, mass = (
            _bordered(gram, np.vstack([block.T @ image for block in blocks]))
            for gram, image in zip((stiffness, mass), products(new), strict=True)
        )
        values, mixing = rayleigh_ritz(mass, stiffness)
        to_step = mixing * (np.arange(len(mixing)) >= width)[:, None]
        shares = np.split(mixing, len(blocks))
        blocks[0] @= shares[0]
        if len(blocks) > 1:
            blocks[1] @= shares[1]
            if len(blocks) > 2:
                blocks[1] += blocks.pop() @ shares[2]
            blocks[0] += blocks[1]
            mixing = np.hstack([mixing, to_step])
        stiffness, mass = (mixing.T @ gram @ mixing for gram in (stiffness, mass))
        residuals, weighed = products(blocks[0])
        weighed *= values
        residuals -= weighed
        del weighed
        new = precondition(residuals)
        errors = np.abs(np.einsum("ic,ic->c", residuals, new))
        del residuals
        history.append(values)
        fall = history[step - max(step // 3, 1)] - values if step else np.inf
        if (np.maximum(errors, fall) <= tolerance * values)[:count].all():
            return values[:count], blocks[0][:, :count]
    raise NotConverged("the quadratic modes did not converge")


def _bordered(gram: Floats, columns: Floats) -> Floats:
    """The symmetric matrix that `gram` becomes with these last columns."""
    return np.block([[gram, columns[: len(gram)]], [columns.T]])
