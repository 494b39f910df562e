"""Backward errors: how far from the identity the tensors are that give the weights exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem import tensors
from meshrates.fem.drift import Drift
from meshrates.fem.geometry import Geometry
from meshrates.linalg.krylov import NotConverged
from meshrates.support.arrays import Floats

_INDEFINITE = -1e-6  # slivers have eigenvalues that are zero but for rounding
_NEGLIGIBLE = 1e-9  # on the scale of eta: the solvers' tolerance


@dataclass(frozen=True, eq=False)
class Evidence:
    """The solution on one set of cells, from which its figures follow without an optimiser."""

    geometry: Geometry
    solution: Solution
    drift: Drift

    @cached_property
    def tensors(self) -> Floats:
        if self.solution.tensors is not None:
            return self.solution.tensors
        assert self.solution.witness is not None
        return tensors.from_witness(self.geometry, self.solution.witness)

    def reproduces_weights(self) -> bool:
        solution = self.solution
        return tensors.reproduce(
            self.geometry, self.tensors, solution.witness, solution.symmetric_weights
        )

    @cached_property
    def sums(self) -> dict[str, float]:
        """Integrals over these cells, which add up over the parts of an operator."""
        geometry, measures = self.geometry, self.geometry.measures
        least, greatest = self.eigenvalue_range
        energy = tensors.energy(geometry, self.tensors)
        drift = self._drift_energy()
        return {
            "frobenius": energy,
            "spectral": float(measures @ self.cell_errors**2),
            "indefinite": float(measures[1 + least < _INDEFINITE].sum()),
            "anisotropy": float(measures @ anisotropy(least, greatest)),
            "bound": self._lower_bound(),
            "drift": drift,
            "primal": energy + (self.solution.drift_weight or 0.0) * drift,
            "dual": self._dual_value(),
        }

    @cached_property
    def eigenvalue_range(self) -> tuple[Floats, Floats]:
        return tensors.eigenvalue_range(self.geometry, self.tensors)

    @property
    def cell_errors(self) -> Floats:
        """||Y_k||_2: the largest relative error in the speed of diffusion, in any direction."""
        least, greatest = self.eigenvalue_range
        return np.maximum(-least, greatest)

    def _witness_energy(self, witness: Floats) -> float:
        return tensors.energy(self.geometry, tensors.from_witness(self.geometry, witness))

    def _lower_bound(self) -> float:
        """-2 s.mu - mu.G mu, which for any mu >= 0 is below the energy of any weights >= 0."""
        assert self.solution.multipliers is not None
        mu = np.maximum(self.solution.multipliers, 0)
        return max(-2 * float(self.geometry.fem_weights @ mu) - self._witness_energy(mu), 0.0)

    def _drift_energy(self) -> float:
        rho, lam = self.solution.drift_weight, self.solution.drift_multipliers
        if lam is None:
            return 0.0
        change = self.solution.symmetric_weights - self.geometry.fem_weights
        if np.abs(change / self.geometry.weight_scale).max() < _NEGLIGIBLE:
            return 0.0
        start = -lam.ravel() / rho if rho else None
        try:
            return self.drift.size(change, start) ** 2 * self.geometry.measure
        except NotConverged:
            return math.nan

    def _dual_value(self) -> float:
        """-2 (s - floor).mu - nu.G nu - lambda.A lambda / rho: no feasible weights do better."""
        geometry, solution = self.geometry, self.solution
        if solution.drift_weight is None or solution.witness is None:
            return 0.0
        strain_witness, penalty = np.zeros(len(geometry.edges)), 0.0
        if solution.drift_multipliers is not None and solution.drift_weight:
            lam = solution.drift_multipliers.ravel()
            strain_witness = self.drift.witness(lam)
            penalty = float(lam @ self.drift.multiply(lam)) / solution.drift_weight
        mu = np.maximum(solution.witness - strain_witness, 0)
        shifted_s = geometry.fem_weights - solution.floor * geometry.median_dual_weights
        return -2 * float(shifted_s @ mu) - self._witness_energy(mu + strain_witness) - penalty


def anisotropy(least: Floats, greatest: Floats) -> Floats:
    """1 - l_min / l_max of I + Y: 0 if isotropic, and 1 if not positive definite."""
    ratio = np.maximum(1 + least, 0) / np.maximum(1 + greatest, np.finfo(float).tiny)
    return np.asarray(1 - ratio)


def backward_figures(parts: Sequence[Evidence], norm: str) -> dict[str, Any]:
    """The certificate's fields on the backward error."""
    measure = sum(part.geometry.measure for part in parts)
    mean = {name: sum(part.sums[name] for part in parts) / measure for name in parts[0].sums}
    weights = [part.solution.drift_weight for part in parts]
    figures: dict[str, Any] = {
        "eta_frobenius": math.sqrt(mean["frobenius"]),
        "eta_spectral": math.sqrt(mean["spectral"]),
        "eta_lower_bound": math.sqrt(mean["bound"]),
        "least_eigenvalue": 1 + min(float(part.eigenvalue_range[0].min()) for part in parts),
        "indefinite_share": mean["indefinite"],
        "anisotropy": mean["anisotropy"],
    }
    if norm == "spectral":
        figures["eta_spectral_minimised"] = figures["eta_spectral"]
    if None not in weights:
        figures["optimality_gap"] = abs(mean["primal"] - mean["dual"]) / max(
            mean["primal"], _NEGLIGIBLE
        )
    if all(part.solution.drift_multipliers is not None for part in parts):
        figures["drift_weight"] = min(weight or 0.0 for weight in weights)
        figures["remaining_drift"] = math.sqrt(mean["drift"])
    return figures
