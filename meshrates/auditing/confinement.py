"""The jumps of a species that is confined to some of the voxels."""

import numpy as np
from scipy import sparse

from meshrates.linalg.generators import canonical, jumps_of
from meshrates.support.arrays import Bools, Floats, Sparse

_ROUNDING = 1e-12  # of the exit rate: what summing a column can lose


def reached(generator: Sparse) -> Bools:
    """The voxels that some jump leads into. PyURDME keeps the jumps out of forbidden voxels."""
    return np.bincount(jumps_of(generator).indices, minlength=generator.shape[0]) > 0


def split(generator: Sparse, inside: Bools) -> tuple[Sparse, Sparse]:
    """The jumps with both ends inside, and the others."""
    entries = jumps_of(generator).tocoo()
    within = inside[entries.row] & inside[entries.col]
    return _selected(entries, within), _selected(entries, ~within)


def confined(generator: Sparse, inside: Bools) -> Sparse:
    """Drop the jumps that cross the border or lie beyond it. Any loss of mass inside remains."""
    if inside.all():
        return generator
    within, others = split(generator, inside)
    exits = np.where(inside, generator.diagonal() + others.sum(axis=0), 0.0)
    loss = np.where(inside, generator.sum(axis=0), 0.0)
    rounding = abs(loss) <= _ROUNDING * abs(generator.diagonal())
    return canonical(within + sparse.diags_array(np.where(rounding, -within.sum(axis=0), exits)))


def edge_weights(rates: Sparse, volumes: Floats) -> tuple[Sparse, float]:
    """Rate x volume of origin, averaged over both ways of each edge (i, j) with i < j.

    Also the share of it that is not the same both ways, which is zero for diffusion.
    """
    rates = rates.tocoo()
    finite = _selected(rates, np.isfinite(rates.data))
    flux = sparse.csr_array((finite.data * volumes[finite.col], finite.coords), finite.shape)
    total = abs(flux).sum()
    asymmetry = float(abs(flux - flux.T).sum() / (2 * total)) if total else 0.0
    return sparse.triu(flux + flux.T, format="csr") / 2, asymmetry


def _selected(entries: Sparse, keep: Bools) -> Sparse:
    coordinates = entries.row[keep], entries.col[keep]
    return sparse.coo_array((entries.data[keep], coordinates), shape=entries.shape)
