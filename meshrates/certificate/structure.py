"""What can be said of a generator without its mesh."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrates.linalg.laplacians import general_solver, laplacian
from meshrates.support.arrays import Floats, Ints, Sparse

MASS_TOLERANCE = 1000 * np.finfo(float).eps  # of a column's diagonal, as URDME demands


@dataclass(frozen=True)
class Structure:
    non_negative: bool
    finite: bool
    mass_conserved: bool
    pieces: int
    steady_state_error: float | None
    jumps_per_molecule: float | None


def basic_checks(generator: Sparse) -> tuple[bool, bool, bool]:
    """Whether the rates are non-negative, are finite, and conserve mass."""
    return _basic_checks(_jump_rates(generator), generator.diagonal())


def _basic_checks(rates: Sparse, diagonal: Floats) -> tuple[bool, bool, bool]:
    with np.errstate(all="ignore"):
        conserved = np.abs(rates.sum(axis=1) + diagonal) <= MASS_TOLERANCE * np.abs(diagonal)
    finite = np.isfinite(rates.data).all() and np.isfinite(diagonal).all()
    return not (rates.data < 0).any(), bool(finite), bool(conserved.all())


def _jump_rates(generator: Sparse) -> Sparse:
    """Row = from, without the diagonal."""
    rates = sparse.csr_array(generator.T, copy=True)
    rates.data[rates.indices == np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr))] = 0
    rates.eliminate_zeros()
    return rates


def check_structure(generator: Sparse, volumes: Floats) -> Structure:
    rates = _jump_rates(generator)
    non_negative, finite, conserved = _basic_checks(rates, generator.diagonal())
    finite &= bool(np.isfinite(volumes).all())
    pieces, labels = connected_components(rates, directed=False)
    steady_state_error = jumps = None
    if finite and non_negative and (volumes > 0).all():
        concentration = _steady_concentration(rates, volumes, labels)
        if np.isfinite(concentration).all():
            steady_state_error = float(np.abs(concentration - 1).max())
            jumps = float((concentration * volumes) @ rates.sum(axis=1) / volumes.sum())
    return Structure(non_negative, finite, conserved, int(pieces), steady_state_error, jumps)


def _steady_concentration(rates: Sparse, volumes: Floats, labels: Ints) -> Floats:
    """Where a uniform concentration of 1 ends up."""
    inflow, outflow = volumes @ rates, volumes * rates.sum(axis=1)
    if (np.abs(inflow - outflow) <= 1e-12 * outflow).all():
        return np.ones(len(volumes))
    # Implicit time steps, each far longer than diffusion takes to cross any likely mesh.
    leak = 1e-8 * np.median(outflow[outflow > 0] / volumes[outflow > 0]) * volumes
    flux = sparse.csr_array(laplacian(sparse.diags_array(volumes) @ rates).T)
    solve = general_solver(sparse.csr_array(flux + sparse.diags_array(leak)))
    concentration = np.ones(len(volumes))
    for _ in range(50):
        change = solve(-flux @ concentration)
        concentration += change
        mass = np.bincount(labels, concentration * volumes) / np.bincount(labels, volumes)
        concentration /= mass[labels]
        if not np.abs(change).max() > 1e-4:  # the next would be a small fraction of that
            break
    return concentration
