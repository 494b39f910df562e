"""Minimal backward error: the non-negative weights with the least eta_frobenius."""

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.solvers.complementarity import MAX_SWEEPS, Complementarity
from meshrates.support.arrays import Floats

TOLERANCE = 1e-10  # of a weight's scale: a tenth of what `verify` allows a rate
ROUGH_TOLERANCE = 1e-4  # enough for the lower bound, whose error is of second order


def mbe(
    dual: Complementarity,
    floor: float = 0.0,
    tolerance: float = TOLERANCE,
    sweeps: int = MAX_SWEEPS,
) -> Solution:
    """Minimise sum |T| ||Y_k||_F^2 subject to w >= floor w_fvm.

    The dual is mu >= 0, w = s + G mu, mu.(w - floor w_fvm) = 0, and mu is also the witness.
    """
    geometry = dual.geometry
    mu = np.zeros(len(geometry.edges))
    excess = geometry.fem_weights - floor * geometry.median_dual_weights
    dual.relax(mu, excess, tolerance, sweeps)
    weights, unclipped = (
        final_weights(geometry, mu, excess, floor),
        excess + floor * geometry.median_dual_weights,
    )
    return Solution(weights, mu, drift_weight=0.0, floor=floor, unclipped=unclipped)


def final_weights(geometry: Geometry, mu: Floats, excess: Floats, floor: float) -> Floats:
    """Weights that sit exactly on the floor where they should, even if the solver stopped short."""
    on_floor = (mu > 0) | (excess < TOLERANCE * geometry.weight_scale)
    return np.where(on_floor, 0.0, excess) + floor * geometry.median_dual_weights
