"""Generators: sparse matrices whose column j holds the rates out of voxel j, and sums to zero."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from meshrates.linalg.laplacians import laplacian, links, submatrix
from meshrates.support.arrays import Floats, Ints, Sparse


def assemble(terms: Iterable[tuple[Ints, Floats]], voxels: Ints, volumes: Floats) -> Sparse:
    """D = -L(w) V^-1 over `voxels`, from sets of edges in the mesh's indices and their weights."""
    position = np.zeros(voxels[-1] + 1, dtype=np.int64)
    position[voxels] = np.arange(len(voxels))
    summands = [links(position[edges], weights, len(voxels)) for edges, weights in terms]
    rates = sum(summands[1:], summands[0])
    rates.data /= np.repeat(volumes, np.diff(rates.indptr))
    generator = sparse.csc_array(-laplacian(rates).T)
    generator.sort_indices()
    return generator


def jumps_of(generator: Sparse) -> Sparse:
    """The non-zero entries off the diagonal, as a new matrix in canonical form."""
    jumps = sparse.csc_array(generator, dtype=np.float64, copy=True)
    jumps.sum_duplicates()
    jumps.data[jumps.indices == sources_of(jumps)] = 0
    jumps.eliminate_zeros()
    return jumps


def sources_of(jumps: Sparse) -> Ints:
    """The column of each entry of a CSC matrix: the voxel that the jump leaves."""
    return np.repeat(np.arange(jumps.shape[1], dtype=jumps.indices.dtype), np.diff(jumps.indptr))


def laplacian_of(generator: Sparse, rows: Ints, volumes: Floats) -> Sparse:
    """L(w) of the jumps among `rows`, in that order, whose voxels have these volumes."""
    return laplacian(sparse.diags_array(volumes) @ submatrix(jumps_of(generator).T, rows))


def with_diagonal(jumps: Sparse) -> Sparse:
    """The generator of these jumps."""
    return canonical(jumps - sparse.diags_array(jumps.sum(axis=0)))


def canonical(matrix: Sparse) -> Sparse:
    """As MATLAB keeps sparse matrices: float64 CSC, rows sorted, no repeats and no zeros."""
    matrix = sparse.csc_array(matrix, dtype=np.float64)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def embed(generator: Sparse, voxels: Ints, size: int) -> Sparse:
    """The same rates as a matrix over all `size` voxels of the mesh."""
    if len(voxels) == size:
        return generator
    indptr = np.zeros(size + 1, dtype=generator.indptr.dtype)
    indptr[voxels + 1] = np.diff(generator.indptr)
    indices = voxels.astype(generator.indices.dtype)[generator.indices]
    return sparse.csc_array(
        (generator.data, indices, indptr.cumsum(dtype=indptr.dtype)), (size, size)
    )


def same_rates(generator: Sparse, expected: Sparse) -> bool:
    """Whether two generators agree to nine digits of each voxel's exit rate."""
    return bool((abs(generator - expected).sum(axis=0) <= 1e-9 * np.abs(expected.diagonal())).all())
