"""From weights to the generator D = -L(w) V^-1, whose column j holds the rates out of voxel j."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from meshrates.linalg.laplacians import laplacian, links
from meshrates.rates.geometry import Geometry
from meshrates.support.arrays import Floats, Ints, Sparse


def assemble(
    parts: Iterable[tuple[Geometry, Floats, float]], voxels: Ints, volumes: Floats
) -> Sparse:
    """The generator over `voxels`, from each part's geometry, unit weights and constant."""
    terms = [
        links(
            np.searchsorted(voxels, geometry.vertices)[geometry.edges],
            constant * weights,
            len(voxels),
        )
        for geometry, weights, constant in parts
    ]
    rates = sum(terms[1:], terms[0])
    rates.data /= np.repeat(volumes, np.diff(rates.indptr))
    generator = sparse.csc_array(-laplacian(rates).T)
    generator.sort_indices()
    return generator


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
