"""Drift-corrected MBE: minimise ||Y||^2 + rho ||P Y||^2 subject to w >= floor w_fvm.

With a vector lambda_i at each vertex and nu = mu + R^T lambda, the dual minimises

    F = nu.G nu / 2 + (s - floor w_fvm).mu + lambda.A lambda / (2 rho)      over mu >= 0,

and w = s + G nu. For a fixed lambda, this is MBE's own dual with a shifted s. What remains is
convex and once differentiable in lambda, with gradient R (w - s) + A lambda / rho. L-BFGS
minimises it, with multigrid for A as its first guess at the Hessian, in about six steps for each
digit whatever the size of the mesh.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.drift import Drift
from meshrates.rates.solvers.complementarity import Complementarity
from meshrates.rates.solvers.kernels.descent import add_multiple, imbalance
from meshrates.rates.solvers.least_error import final_weights
from meshrates.support import progress
from meshrates.support.arrays import Floats

# Tolerances for the gradient, on the scale of eta. A large mesh does not pay for digits that change
# no figure, least of all if it is so poor that it needs more than `LARGE_MESH_STEPS`.
TOLERANCE = 1e-9
LARGE_MESH_CELLS, LARGE_MESH_STEPS, LARGE_MESH_TOLERANCES = 100_000, 80, (1e-6, 1e-4)
MAX_STEPS = 500  # about sixty are usual
STALL_SIZE, STALL_STEPS = 1e-5, 40  # a gradient this small may be at the rounding floor
ROUGH_TOLERANCE, ROUGH_STEPS = 1e-3, 100  # enough to rank one weight against another
HISTORY = 5  # secants; each costs three vectors
SWEEPS = 6  # for mu, after each step in lambda


@dataclass(frozen=True)
class _Point:
    mu: Floats
    lam: Floats
    excess: Floats  # w - floor w_fvm
    strain: Floats  # G R^T lambda
    gradient: Floats
    value: float


class _Secant(NamedTuple):
    step: Floats
    change: Floats  # of the gradient
    preconditioned_change: Floats
    curvature: float


def dmbe(
    dual: Complementarity,
    drift: Drift,
    rho: float,
    start: Solution,
    floor: float = 0.0,
    *,
    rough: bool = False,
) -> Solution:
    """Solve for rho > 0, starting from the result of `mbe` or `dmbe` with any weight and floor.

    A `rough` solution is only good enough to judge the weight by, and to start from.
    """
    tolerance, steps = (ROUGH_TOLERANCE, ROUGH_STEPS) if rough else (TOLERANCE, MAX_STEPS)
    with progress.task(f"Removing drift (weight {rho:g})", 6) as update:
        descent = _Descent(dual, drift, rho, floor)
        point = descent.minimise(descent.resume(start), tolerance, steps, update)
    if not rough:
        dual.relax(point.mu, point.excess, 1e-8)
    return Solution(
        final_weights(dual.geometry, point.mu, point.excess, floor),
        witness=point.mu + drift.witness(point.lam),
        drift_multipliers=point.lam.reshape(-1, 3),
        drift_weight=rho,
        floor=floor,
        unclipped=point.excess + descent.least_weights,
    )


class _Descent:
    def __init__(self, dual: Complementarity, drift: Drift, rho: float, floor: float) -> None:
        self.dual, self.drift, self.rho = dual, drift, rho
        self.geometry = dual.geometry
        self.least_weights = floor * self.geometry.median_dual_weights
        self.shifted_s = self.geometry.fem_weights - self.least_weights
        # Of F, whose terms on a sliver are far larger than their sum.
        self.rounding = 1e-14 * float(np.abs(self.shifted_s) @ self.geometry.lengths**2)
        self._work, *spare = (np.empty(len(self.shifted_s)) for _ in range(4))
        self._spare = tuple(spare)  # for the next trial point
        self.effort = 1  # doubles whenever loose solves for mu have misled a step

    def resume(self, start: Solution) -> _Point:
        assert start.witness is not None and start.unclipped is not None
        mu, lam = start.witness.copy(), np.zeros(self.geometry.points.size)
        strain = np.zeros(len(mu))
        if start.drift_multipliers is not None:
            lam = start.drift_multipliers.ravel()
            mu, strain = np.maximum(mu - self.drift.witness(lam), 0), self.drift.weights(lam)
        excess = start.unclipped - self.least_weights  # G mu would lose all digits on a sliver
        return self._point(mu, lam, excess, strain, 1e-4)

    def minimise(
        self, point: _Point, tolerance: float, steps: int, update: progress.Update
    ) -> _Point:
        history: deque[_Secant] = deque(maxlen=HISTORY)
        preconditioned = self.drift.precondition(point.gradient)
        last_sweep = self.dual.sweeps_done + 5 * SWEEPS * steps
        least, least_at = math.inf, 0
        for count in range(steps):
            size = math.sqrt(abs(point.gradient @ preconditioned) / self.geometry.measure)
            if len(self.geometry.cells) > LARGE_MESH_CELLS:
                tolerance = max(tolerance, LARGE_MESH_TOLERANCES[count > LARGE_MESH_STEPS])
            least, least_at = min((least, least_at), (size, count))
            # Beside a sliver, rounding sets a floor, and steps below it only wander off.
            stalled = least < STALL_SIZE and (count > least_at + STALL_STEPS or size > 100 * least)
            if size < tolerance or stalled or self.dual.sweeps_done > last_sweep:
                break
            if count % 8 == 7:
                self.effort = max(1, self.effort // 2)
            update(-math.log10(size))
            direction = _quasi_newton_direction(point.gradient, preconditioned, history)
            following = self._line_search(point, direction, size)
            if following is None:
                if not history:
                    break
                history.clear()
                continue
            step, change = following.lam - point.lam, following.gradient - point.gradient
            previous, preconditioned = preconditioned, self.drift.precondition(following.gradient)
            secant = _Secant(step, change, preconditioned - previous, float(step @ change))
            if secant.curvature > 0 and change @ secant.preconditioned_change > 0:
                history.append(secant)
            point = following
        return point

    def _line_search(self, point: _Point, direction: Floats, size: float) -> _Point | None:
        """A point along `direction` that is lower and does not overshoot by much."""
        slope, length = point.gradient @ direction, 1.0
        strain = self.drift.weights(direction)
        mu, excess, total_strain = self._spare
        for _ in range(12 if slope < 0 else 0):
            mu[:] = point.mu
            add_multiple(point.excess, length, strain, excess)
            add_multiple(point.strain, length, strain, total_strain)
            lam = point.lam + length * direction
            trial = self._point(mu, lam, excess, total_strain, size / self.effort)
            new_slope = trial.gradient @ direction
            if trial.value <= point.value + self.rounding and new_slope < -0.8 * slope:
                self._spare = point.mu, point.excess, point.strain
                return trial
            self.effort = min(2 * self.effort, 64)
            length *= max(float(slope / (slope - max(new_slope, -slope))), 0.1)
        return None

    def _point(
        self, mu: Floats, lam: Floats, excess: Floats, strain: Floats, tolerance: float
    ) -> _Point:
        self.dual.relax(mu, excess, tolerance, sweeps=SWEEPS * self.effort)
        value = imbalance(mu, excess, self.shifted_s, strain, float(self.rho), self._work)
        gradient = self.drift.of(self._work)
        return _Point(mu, lam, excess, strain, gradient, float(value + lam @ gradient / 2))


def _quasi_newton_direction(
    gradient: Floats, preconditioned: Floats, history: deque[_Secant]
) -> Floats:
    """L-BFGS's two loops, arranged so that they need no further call of the preconditioner."""
    rest, direction, shares = gradient.copy(), preconditioned.copy(), list[float]()
    for secant in reversed(history):
        shares.append(float(secant.step @ rest) / secant.curvature)
        add_multiple(rest, -shares[-1], secant.change, rest)
        add_multiple(direction, -shares[-1], secant.preconditioned_change, direction)
    if history:
        direction *= history[-1].curvature / (
            history[-1].change @ history[-1].preconditioned_change
        )
    for secant, share in zip(history, reversed(shares), strict=True):
        factor = share - float(secant.change @ direction) / secant.curvature
        add_multiple(direction, factor, secant.step, direction)
    return -direction
