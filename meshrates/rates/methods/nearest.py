"""The generator nearest to FEM's in the matrix 2-norm. It has no detailed balance.

    minimise t   subject to   [[t I, E], [E^T, t I]] >= 0,   E = D~ - D = sum_j c_j a_j b_j^T,

where c_j is the change in the rate of jump j, b_j marks its source, and a_j is its target minus its
source, so that mass is conserved. General semidefinite solvers take minutes for a hundred
vertices in 3D; a barrier method that uses the rank-one terms takes seconds.
"""

import math

import numpy as np
from scipy import linalg, sparse

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.method import Method
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError, warn

MOST_EDGES = 1200  # each Newton step factorises a dense matrix with two rows for each edge
GAP = 1e-5  # on the scale of the most negative rate

# The 2-norm sees only the worst spot, so that many generators are equally near. This much of
# sum c_j^2 picks the one that changes the rest of the mesh least.
_TIE_BREAK = 1e-4
_STAGES = 8  # so that tau grows about fivefold
_MOST_STEPS = 200  # in one stage
_CENTRED = 0.5  # a squared Newton decrement from which the gap holds


def _check_size(geometry: Geometry) -> None:
    if (edges := len(geometry.edges)) > MOST_EDGES:
        raise InputError(f"nearest takes at most {MOST_EDGES:,} edges, and there are {edges:,}.")


def nearest(geometry: Geometry) -> Floats:
    """Weights (forward, back) that minimise ||D - D~||_2, with rates >= 0 on the same edges."""
    sources, targets = geometry.edges.ravel(), geometry.edges[:, ::-1].ravel()
    rates = np.repeat(geometry.fem_weights, 2) / geometry.volumes[sources]
    unit = -rates.min()
    if unit > 1e-12 * rates.max():
        rates += unit * _Barrier(sources, targets, -rates / unit).minimise()
    return np.asarray((np.maximum(rates, 0) * geometry.volumes[sources]).reshape(-1, 2))


class _Barrier:
    """tau (t + tie-break) - sum log(t^2 - sigma_i^2) - sum log(c - lowest), over c and t."""

    def __init__(self, sources: Ints, targets: Ints, lowest: Floats) -> None:
        identity = sparse.eye_array(sources.max() + 1, format="csr")
        self.a, self.b = identity[targets] - identity[sources], identity[sources]
        self.lowest = lowest

    def minimise(self) -> Floats:
        c = np.maximum(self.lowest, 0) + 0.1
        terms = len(c) + 2 * self.a.shape[1]  # the gap to the optimum is terms / tau
        taus = np.geomspace(terms, terms / GAP, _STAGES)
        with progress.task("Finding the nearest generator", len(taus)) as update:
            for done, tau in enumerate(taus):
                update(done)
                c, is_centred = self._centre(c, tau)
        if not is_centred:
            warn("nearest stopped short of the optimum. All figures are of the rates as they are.")
        return c

    def _centre(self, c: Floats, tau: float) -> tuple[Floats, bool]:
        """Newton's method in c, and whether it converged."""
        value, t = self._value(c, tau)
        for _ in range(_MOST_STEPS):
            gradient, hessian = self._derivatives(c, t, tau)
            hessian[np.diag_indices(len(hessian))] *= 1 + 1e-12
            step = -linalg.cho_solve(linalg.cho_factor(hessian, overwrite_a=True), gradient)
            decrement, length = -gradient @ step, 1.0
            if decrement < _CENTRED:
                return c, True
            step, gain = step[:-1], decrement / 10
            while (trial := self._value(c + length * step, tau))[0] > value - length * gain:
                length /= 2
            c, (value, t) = c + length * step, trial
        return c, False

    def _difference(self, c: Floats) -> Floats:
        return np.asarray((self.a.T @ sparse.diags_array(c) @ self.b).toarray())

    def _value(self, c: Floats, tau: float) -> tuple[float, float]:
        """The least value for this c, and the t that gives it.

        A t that only followed Newton's steps would come so near the norm that they stall.
        """
        from scipy.optimize import brentq

        if (c <= self.lowest).any():
            return math.inf, math.inf
        sigma = linalg.svdvals(self._difference(c))
        low, high = sigma[0] + np.array([0.5, 2 * len(sigma)]) / tau
        t = brentq(lambda t: tau - (2 * t / (t**2 - sigma**2)).sum(), low, high, xtol=1e-6 / tau)
        barrier = np.log(t**2 - sigma**2).sum() + np.log(c - self.lowest).sum()
        return float(tau * (t + _TIE_BREAK * c @ c) - barrier), t

    def _derivatives(self, c: Floats, t: float, tau: float) -> tuple[Floats, Floats]:
        left, sigma, right = linalg.svd(self._difference(c))
        a, b = self.a @ left, self.b @ right.T
        room, slack = t**2 - sigma**2, c - self.lowest
        mixed = (a * (sigma / room)) @ b.T
        hessian = np.empty((len(c) + 1, len(c) + 1))
        hessian[:-1, :-1] = 2 * (
            ((a * (t / room)) @ a.T) * ((b * (t / room)) @ b.T) + mixed * mixed.T
        )
        hessian[np.diag_indices(len(c))] += 1 / slack**2 + 2 * tau * _TIE_BREAK
        hessian[-1, :-1] = hessian[:-1, -1] = -4 * t * (a * b) @ (sigma / room**2)
        hessian[-1, -1] = 2 * ((t**2 + sigma**2) / room**2).sum()
        by_change = 2 * mixed.diagonal() - 1 / slack + 2 * tau * _TIE_BREAK * c
        return np.append(by_change, tau - 2 * t * (1 / room).sum()), hessian


METHOD = Method(
    name="nearest",
    source="the paper",
    explanation="taking the non-negative generator nearest to the finite-element one",
    solve=lambda problem, _: Solution(nearest(problem.geometry)),
    check_limits=_check_size,
)
