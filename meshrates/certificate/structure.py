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

    @property
    def sound(self) -> bool:
        return self.non_negative and self.finite and self.mass_conserved


def check_structure(generator: Sparse, volumes: Floats) -> Structure:
    generator = sparse.csc_array(generator)
    columns = np.repeat(np.arange(len(volumes)), np.diff(generator.indptr))
    rates = sparse.csr_array(generator.T, copy=True)  # row = from
    rates.data[rates.indices == columns] = 0
    rates.eliminate_zeros()
    finite = bool(np.isfinite(generator.data).all() and np.isfinite(volumes).all())
    non_negative = not (rates.data < 0).any()
    diagonal = generator.diagonal()
    with np.errstate(all="ignore"):
        exit_rates = rates.sum(axis=1)
        conserved = bool((np.abs(exit_rates + diagonal) <= MASS_TOLERANCE * np.abs(diagonal)).all())
    pieces, labels = connected_components(rates, directed=False)
    steady_state_error = jumps = None
    if finite and non_negative and (volumes > 0).all():
        concentration = _steady_concentration(rates, volumes, labels)
        if np.isfinite(concentration).all():
            steady_state_error = float(np.abs(concentration - 1).max())
            jumps = float((concentration * volumes) @ exit_rates / volumes.sum())
    return Structure(non_negative, finite, conserved, int(pieces), steady_state_error, jumps)


def _steady_concentration(rates: Sparse, volumes: Floats, labels: Ints) -> Floats:
    """Where a uniform concentration of 1 ends up."""
    inflow, outflow = volumes @ rates, volumes * rates.sum(axis=1)
    if (np.abs(inflow - outflow) <= 1e-12 * outflow).all():
        return np.ones(len(volumes))
    # One implicit time step, so long that it ends at the steady state.
    leak = 1e-11 * np.median(outflow[outflow > 0] / volumes[outflow > 0]) * volumes
    matrix = laplacian(sparse.diags_array(volumes) @ rates).T + sparse.diags_array(leak)
    concentration = 1 + general_solver(sparse.csr_array(matrix))(inflow - outflow)
    mass = np.bincount(labels, concentration * volumes) / np.bincount(labels, volumes)
    return np.asarray(concentration / mass[labels])
