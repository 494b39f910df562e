"""Generators in formats that list only the jumps, and their return to the last bit.

Such a format has no diagonal, and may hold a matrix and a factor in place of their product. The
sums and products that rebuild the generator can then round otherwise than those that made it.
The *last bits* record these differences, in units in the last place. They are bounded, so they
move no rate by more than 1e-12 of itself and cannot hide a change to the jumps.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshrates.formats.interface import Floats, Ints, Sparse, jumps_of

_MOST_ULPS = 4096  # 1e-12 of a rate


def jumps_from_arrays(
    first: NDArray[Any], destinations: NDArray[Any], rates: NDArray[Any]
) -> Sparse:
    """The jumps out of voxel i are entries first[i] to first[i + 1] - 1. Else a ValueError."""
    voxels = len(first) - 1
    if not (
        first.dtype.kind in "iu"
        and destinations.dtype.kind in "iu"
        and voxels > 0
        and first[0] == 0
        and first[-1] == len(destinations) == len(rates)
        and (first[1:] >= first[:-1]).all()
        and ((destinations >= 0) & (destinations < voxels)).all()
    ):
        raise ValueError("the arrays do not describe jumps between voxels")
    indices = (destinations.astype(np.int64), first.astype(np.int64))
    return jumps_of(sparse.csc_array((rates, *indices), shape=(voxels, voxels)))


def rebuilds(jumps: Sparse, exact: Sparse) -> bool:
    """Whether last bits are all that `jumps` lacks of the jumps `exact`."""
    return (
        np.array_equal(jumps.indptr, exact.indptr)
        and np.array_equal(jumps.indices, exact.indices)
        and np.array_equal(_nudged(jumps.data, _ulps(jumps.data, exact.data)), exact.data)
    )


def last_bits(jumps: Sparse, generator: Sparse) -> Ints:
    """What `generator_from` needs beside `jumps`: a number for each jump, then for each voxel."""
    exact = jumps_of(generator)
    of_diagonal = _ulps(_diagonal(exact), generator.diagonal())
    return np.concatenate([_ulps(jumps.data, exact.data), of_diagonal])


def generator_from(jumps: Sparse, bits: NDArray[Any]) -> Sparse:
    """The generator that a simulator of `jumps` follows."""
    if bits.dtype.kind not in "iu" or (np.abs(bits.astype(np.float64)) > _MOST_ULPS).any():
        raise ValueError("the last bits are more than rounding")
    if len(bits) != jumps.nnz + jumps.shape[0]:  # jumps were added or removed
        bits = np.zeros(jumps.nnz + jumps.shape[0], dtype=np.int64)
    rates = _nudged(jumps.data, bits[: jumps.nnz])
    exact = sparse.csc_array((rates, jumps.indices, jumps.indptr), shape=jumps.shape)
    diagonal = _nudged(_diagonal(exact), bits[jumps.nnz :])
    return sparse.csc_array(exact + sparse.diags_array(diagonal, format="csc"))


def _diagonal(jumps: Sparse) -> Floats:
    # bincount adds in the order of the entries, so every processor gets the same sums.
    return -np.bincount(jumps.tocoo().col, jumps.data, jumps.shape[1]).astype(np.float64)


def _ulps(rebuilt: Floats, exact: Floats) -> Ints:
    steps = np.ascontiguousarray(exact, dtype=np.float64).view(np.int64) - rebuilt.view(np.int64)
    return np.where((steps >= -_MOST_ULPS) & (steps <= _MOST_ULPS), steps, 0)


def _nudged(values: Floats, ulps: Ints) -> Floats:
    moved = (values.view(np.int64) + ulps.astype(np.int64)).view(np.float64)
    return np.where(np.isfinite(values) & (values != 0), moved, values)
