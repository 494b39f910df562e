"""The generators of all species as one matrix, in which index = voxel * species_count + species."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from meshrates.linalg.generators import canonical
from meshrates.support.arrays import Sparse


def interleave(generators: Sequence[Sparse]) -> Sparse:
    """One CSC matrix with sorted rows and no stored zeros. It may share memory with the input."""
    blocks = [canonical(generator) for generator in generators]
    count = len(blocks)
    if count == 1:
        return blocks[0]
    size = count * blocks[0].shape[0]
    lengths = np.column_stack([np.diff(block.indptr) for block in blocks])
    index_type = np.int32 if max(size, lengths.sum()) < 2**31 else np.int64
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(index_type)
    rows, rates = np.empty(starts[-1], index_type), np.empty(starts[-1])
    for species, block in enumerate(blocks):
        shifts = starts[species:-1:count] - block.indptr[:-1]
        places = np.repeat(shifts, lengths[:, species]) + np.arange(block.nnz)
        rows[places] = block.indices.astype(index_type) * count + species
        rates[places] = block.data
    return sparse.csc_array((rates, rows, starts), shape=(size, size))


def separate(matrix: Sparse, count: int) -> tuple[list[Sparse], int]:
    """Each species' generator, and the number of entries left out because they change species."""
    matrix = canonical(matrix)
    if count == 1:
        return [matrix], 0
    generators = [sparse.csc_array(matrix[s::count, s::count]) for s in range(count)]
    return generators, int(matrix.nnz - sum(generator.nnz for generator in generators))
