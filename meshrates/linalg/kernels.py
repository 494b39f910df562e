"""Passes over triangular matrices: Gauss-Seidel for `multigrid`, substitution for `direct`."""

from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import fast_kernel

Singles: TypeAlias = NDArray[np.float32]

MOST_UNKNOWNS_PER_NODE = 16  # of all columns together


class LowerBlocks(NamedTuple):
    """The blocks below the diagonal in flat BSR form, and the inverses of the diagonal ones."""

    indptr: Ints
    indices: Ints
    data: Singles
    inverses: Singles


def on_stack(kind: Any, size: int) -> Any:
    """A function for kernels that gives `size` numbers, which may be kept in registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(kind), size=size)

    return intrinsic(lambda typing_context: (numba.types.CPointer(kind)(), generate))


_scratch = on_stack(numba.float32, MOST_UNKNOWNS_PER_NODE)
_double_scratch = on_stack(numba.float64, MOST_UNKNOWNS_PER_NODE)


@fast_kernel
def sweep(
    lower: LowerBlocks,
    b: Singles,
    x: Singles,
    pushed: Singles,
    backward: bool,
    block: tuple[int, ...],
    columns: tuple[int, ...],
) -> None:
    """Node by node: x_i = D_i^-1 (b_i - L_i x), then pushed -= L_i^T x_i.

    Forward from x = 0 and pushed = 0, this leaves the residual in `pushed`. Backward with
    `pushed` being `b` itself, it is the transposed sweep. Either reads half the matrix once.

    Vectors are (nodes, block size, columns), passed flat. The two sizes come as the lengths of
    tuples, which the compiler treats as constants, so that the small loops unroll.
    """
    m, k, nodes = np.uint64(len(block)), np.uint64(len(columns)), len(lower.indptr) - 1
    indptr, indices, data, inverses = lower
    rest, own = _scratch(), _scratch()
    for turn in range(nodes):
        i = np.uint64(nodes - 1 - turn if backward else turn)
        first, stop = np.uint64(indptr[i]), np.uint64(indptr[i + np.uint64(1)])
        for c in range(m * k):
            rest[c], own[c] = b[i * m * k + c], 0
        for n in range(first, stop):
            for r in range(m):
                for s in range(m):
                    for c in range(k):
                        rest[r * k + c] -= (
                            data[(n * m + r) * m + s] * x[(indices[n] * m + s) * k + c]
                        )
        for r in range(m):
            for s in range(m):
                for c in range(k):
                    own[r * k + c] += inverses[(i * m + r) * m + s] * rest[s * k + c]
        for c in range(m * k):
            x[i * m * k + c] = own[c]
        for n in range(first, stop):
            j = indices[n]
            for c in range(m * k):
                rest[c] = pushed[j * m * k + c]
            for r in range(m):
                for s in range(m):
                    for c in range(k):
                        rest[s * k + c] -= data[(n * m + r) * m + s] * own[r * k + c]
            for c in range(m * k):
                pushed[j * m * k + c] = rest[c]


@fast_kernel
def substitute(
    indptr: Ints, indices: Ints, data: Floats, diagonal: Floats, x: Floats, backward: bool,
    columns: tuple[int, ...],
) -> None:  # fmt: skip
    """Solve in place with a CSC matrix: a lower triangle, or `backward` an upper one.

    `x` is passed flat, and its width as in `sweep`.
    """
    k, size, own = np.uint64(len(columns)), len(diagonal), _double_scratch()
    for turn in range(size):
        j = np.uint64(size - 1 - turn if backward else turn)
        for c in range(k):
            own[c] = x[j * k + c] / diagonal[j]
        for n in range(np.uint64(indptr[j]), np.uint64(indptr[j + np.uint64(1)])):
            first, entry = indices[n] * k, data[n]
            for c in range(k):
                x[first + c] -= entry * own[c]
        for c in range(k):
            x[j * k + c] = own[c]
