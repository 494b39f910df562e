"""The dense steps of LOBPCG, behind `eigen`, each in one pass over memory.

`blocks` and `images` are shaped (3, size, BLOCK). They are taken a few rows at a time, so that
BLAS works within the cache.
"""

import numpy as np

from meshrates.support.arrays import Floats
from meshrates.support.compiled import fast_kernel, inlined

BLOCK = 8  # the wanted modes, and a few more that speed them up
_ROWS = 128


@inlined
def _gather(blocks: Floats, first: int, rows: Floats) -> None:
    """The three blocks side by side, and zeros beyond their end."""
    for i in range(_ROWS):
        for b in range(3):
            for c in range(BLOCK):
                rows[i, BLOCK * b + c] = (
                    blocks[b, first + i, c] if first + i < blocks.shape[1] else 0.0
                )


@fast_kernel
def gram_matrices(blocks: Floats, images: Floats, volumes: Floats) -> tuple[Floats, Floats]:
    """S^T V S and S^T K S."""
    mass, stiffness = np.zeros((3 * BLOCK, 3 * BLOCK)), np.zeros((3 * BLOCK, 3 * BLOCK))
    left, right = np.empty((_ROWS, 3 * BLOCK)), np.empty((_ROWS, 3 * BLOCK))
    for first in range(0, len(volumes), _ROWS):
        _gather(blocks, first, left)
        _gather(images, first, right)
        stiffness += np.dot(left.T, right)
        for i in range(min(_ROWS, len(volumes) - first)):
            for c in range(3 * BLOCK):
                right[i, c] = volumes[first + i] * left[i, c]
        mass += np.dot(left.T, right)
    return mass, stiffness


@fast_kernel
def advance(
    blocks: Floats, images: Floats, volumes: Floats, mixing: Floats, values: Floats
) -> Floats:
    """Mix the blocks into the new modes and the step that led to them. Returns the residuals."""
    both = np.zeros((3 * BLOCK, 2 * BLOCK))
    for r in range(3 * BLOCK):
        for c in range(BLOCK):
            both[r, c], both[r, BLOCK + c] = mixing[r, c], mixing[r, c] * (r >= BLOCK)
    residuals, rows = np.empty((len(volumes), BLOCK)), np.empty((_ROWS, 3 * BLOCK))
    for first in range(0, len(volumes), _ROWS):
        count = min(_ROWS, len(volumes) - first)
        for vectors in (blocks, images):
            _gather(vectors, first, rows)
            mixed = np.dot(rows, both)
            for b in range(2):
                for i in range(count):
                    for c in range(BLOCK):
                        vectors[b, first + i, c] = mixed[i, BLOCK * b + c]
        for i in range(first, first + count):
            for c in range(BLOCK):
                residuals[i, c] = images[0, i, c] - values[c] * volumes[i] * blocks[0, i, c]
    return residuals
