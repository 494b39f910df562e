"""What can be said of a generator without its mesh."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrates.linalg.generators import jumps_of
from meshrates.linalg.laplacians import general_solver, laplacian
from meshrates.support.arrays import Floats, Ints, Sparse

MASS_TOLERANCE = 1000 * np.finfo(float).eps  # of a column's diagonal, as URDME demands
_SETTLED = 1e-4  # a change in concentration after which the next is a small fraction of it
_MOST_TIME_STEPS = 50  # three are usual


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
    return _basic_checks(jumps_of(generator).T, generator.diagonal())


def _basic_checks(rates: Sparse, diagonal: Floats) -> tuple[bool, bool, bool]:
    with np.errstate(all="ignore"):
        conserved = np.abs(rates.sum(axis=1) + diagonal) <= MASS_TOLERANCE * np.abs(diagonal)
    finite = np.isfinite(rates.data).all() and np.isfinite(diagonal).all()
    return not (rates.data < 0).any(), bool(finite), bool(conserved.all())


def check_structure(generator: Sparse, volumes: Floats) -> Structure:
    rates = jumps_of(generator).T  # row = from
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
    """Where a uniform concentration of 1 ends up, or NaN if it does not settle."""
    inflow, outflow = volumes @ rates, volumes * rates.sum(axis=1)
    if (np.abs(inflow - outflow) <= 1e-12 * outflow).all():
        return np.ones(len(volumes))
    # Implicit time steps, each far longer than diffusion takes to cross any likely mesh.
    leak = 1e-8 * np.median(outflow[outflow > 0] / volumes[outflow > 0]) * volumes
    flux = sparse.csr_array(laplacian(sparse.diags_array(volumes) @ rates).T)
    solve = general_solver(sparse.csr_array(flux + sparse.diags_array(leak)))
    concentration = np.ones(len(volumes))
    for _ in range(_MOST_TIME_STEPS):
        change = solve(-flux @ concentration)
        concentration += change
        mass = np.bincount(labels, concentration * volumes) / np.bincount(labels, volumes)
        concentration /= mass[labels]
        if np.abs(change).max() <= _SETTLED:
            return concentration
    return np.full(len(volumes), np.nan)
