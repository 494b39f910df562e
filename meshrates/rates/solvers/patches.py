"""The paper's two local algorithms, in the Frobenius norm.

Both visit the edges in a seeded random order, and re-optimise the tensors of the cells around
each. They differ from the printed versions in two corrections: the analysis keeps the patch's sum
on each other edge, not each cell's share, and the design updates every weight of the patch.
"""

import numpy as np

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import assembly
from meshrates.rates.solvers.kernels.patches import patch_sweep
from meshrates.support import progress
from meshrates.support.arrays import Floats


def mbe_local(geometry: Geometry, sweeps: int, seed: int) -> Floats:
    """Non-negative weights with a backward error close to the least."""
    weights, _ = _sweep(geometry, geometry.fem_weights, 0.0, sweeps, seed)
    return np.where(weights > 1e-10 * geometry.weight_scale, weights, 0.0)


def local_tensors(geometry: Geometry, weights: Floats, sweeps: int, seed: int) -> Floats:
    """Tensors that reproduce the symmetric `weights`, found without a global solve."""
    _, local_witness = _sweep(geometry, weights, -np.inf, sweeps, seed)
    own_edges = np.arange(local_witness.size).reshape(local_witness.shape)
    return assembly.witness_tensors(
        geometry.gradients, own_edges, geometry.pairs, local_witness.ravel()
    )


def _sweep(
    geometry: Geometry, target: Floats, lowest: float, sweeps: int, seed: int
) -> tuple[Floats, Floats]:
    grams, cell_edges = _cell_grams(geometry), geometry.cell_edges
    weights, local_witness = geometry.fem_weights.copy(), np.zeros(cell_edges.shape)
    random = np.random.default_rng(seed)
    with progress.task("Sweeping over the edges", sweeps) as update:
        for done in range(sweeps):
            update(done)
            order = random.permutation(len(weights))
            patch_sweep(
                order,
                *geometry.edge_cells,
                cell_edges,
                grams,
                local_witness,
                weights,
                target,
                lowest,
            )
    return weights, local_witness


def _cell_grams(geometry: Geometry) -> Floats:
    """Each cell's own share of G."""
    dots = geometry.gradients @ geometry.gradients.transpose(0, 2, 1)
    i, j = geometry.pairs.T
    grams = dots[:, i[:, None], i] * dots[:, j[:, None], j]
    grams += dots[:, i[:, None], j] * dots[:, j[:, None], i]
    return np.ascontiguousarray(grams * geometry.measures[:, None, None] / 2)
