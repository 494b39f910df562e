"""The choice of method, and its options."""

import math
from dataclasses import dataclass

from meshrates.errors import InputError, suggestion

METHODS = (
    "auto",
    "dmbe",
    "delaunay",
    "mbe",
    "mbe-local",
    "nnfem",
    "fvm",
    "gfet",
    "viscosity",
    "nearest",
)
NORMS = ("frobenius", "spectral")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How rates are made.

    Attributes
    ----------
    drift_weight
        rho of `dmbe`. None lets the method choose it.
    norm
        The norm in which `mbe` and the backward analysis minimise.
    min_eigenvalue
        A floor on the eigenvalues of the diffusion tensors, which makes them positive definite.
    sweeps, seed
        The number of passes of `mbe-local` over the edges, and the seed of their order.
    """

    method: str = "auto"
    drift_weight: float | None = None
    norm: str = "frobenius"
    min_eigenvalue: float | None = None
    sweeps: int = 5
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method '{self.method}'. {suggestion(self.method, METHODS)}")
        if self.norm not in NORMS:
            raise InputError(f"unknown norm '{self.norm}'. {suggestion(self.norm, NORMS)}")
        if self.drift_weight is not None:
            if not 0 <= self.drift_weight < math.inf:
                raise InputError(f"the drift weight must be 0 or more, not {self.drift_weight}.")
            if self.method not in ("auto", "dmbe"):
                raise InputError(f"only dmbe has a drift weight, and the method is {self.method}.")
        if self.min_eigenvalue is not None and not 0 <= self.min_eigenvalue < 1:
            raise InputError(
                f"the least eigenvalue must be at least 0 and below 1, not {self.min_eigenvalue}."
            )
        if self.sweeps < 1:
            raise InputError(f"the number of sweeps must be 1 or more, not {self.sweeps}.")
        if self.seed < 0:
            raise InputError(f"the seed must be 0 or more, not {self.seed}.")
