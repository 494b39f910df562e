"""Weights on the edges of one set of cells, with what proves their backward error."""

from dataclasses import dataclass

from meshrates.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """Numbered like a `Geometry`, and for the diffusion constant 1.

    Attributes
    ----------
    weights
        One for each edge, or two (forward and back) if they are not symmetric.
    witness
        nu, from which the diffusion tensors are rebuilt: weights = s + G nu.
    multipliers
        mu >= 0, which proves the lower bound on the backward error.
    drift_multipliers
        lambda, a vector at each vertex, which proves that the penalty on drift is optimal.
    tensors
        The tensors' deviations from the identity, where they are not those of the witness.
    drift_weight, floor
        The problem that the weights solve, if they claim to be optimal: rho, and the least weight
        as a share of the median dual's.
    """

    weights: Floats
    witness: Floats | None = None
    multipliers: Floats | None = None
    drift_multipliers: Floats | None = None
    tensors: Floats | None = None
    drift_weight: float | None = None
    floor: float = 0.0
    unclipped: Floats | None = None  # s + G nu as the solver had it, from which to carry on

    @property
    def symmetric_weights(self) -> Floats:
        return self.weights if self.weights.ndim == 1 else self.weights.mean(axis=1)
