"""The choice of method, and its options."""

import math
from dataclasses import dataclass
from typing import Any

from meshrates.rates.methods import METHODS, method_named
from meshrates.support.arguments import real_number, whole_number
from meshrates.support.errors import InputError, suggestion

DEFAULT_METHOD = METHODS[0]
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

    method: str = DEFAULT_METHOD
    drift_weight: float | None = None
    norm: str = "frobenius"
    min_eigenvalue: float | None = None
    sweeps: int = 5
    seed: int = 0

    @classmethod
    def of(cls, **given: Any) -> "Settings":
        """From a caller's arguments, in which None stands for the default."""
        chosen = {name: value for name, value in given.items() if value is not None}
        for name, subject in (
            ("drift_weight", "drift weight"),
            ("min_eigenvalue", "least eigenvalue"),
        ):
            if name in chosen:
                chosen[name] = real_number(chosen[name], f"the {subject}")
        for name, subject, least in (("sweeps", "number of sweeps", 1), ("seed", "seed", 0)):
            if name in chosen:
                chosen[name] = whole_number(chosen[name], f"the {subject}", least)
        return cls(**chosen)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method '{self.method}'. {suggestion(self.method, METHODS)}")
        if self.norm not in NORMS:
            raise InputError(f"unknown norm '{self.norm}'. {suggestion(self.norm, NORMS)}")
        if self.drift_weight is not None:
            if not 0 <= self.drift_weight < math.inf:
                raise InputError(f"the drift weight must be 0 or more, not {self.drift_weight}.")
            if not method_named(self.method).takes_drift_weight:
                raise InputError(f"only dmbe has a drift weight, and the method is {self.method}.")
            if not self.has_drift_weight:
                raise InputError(
                    "with the spectral norm or an eigenvalue floor, auto means mbe, which has no "
                    "drift weight. Leave it out, or choose the method dmbe."
                )
        if self.min_eigenvalue is not None and not 0 <= self.min_eigenvalue < 1:
            raise InputError(
                f"the least eigenvalue must be at least 0 and below 1, not {self.min_eigenvalue}."
            )

    @property
    def has_drift_weight(self) -> bool:
        is_mbe = self.method == DEFAULT_METHOD and self.is_conic
        return method_named(self.method).takes_drift_weight and not is_mbe

    @property
    def is_conic(self) -> bool:
        """Whether the tensors need a cone program."""
        return self.norm == "spectral" or self.min_eigenvalue is not None


def check_diffusion(constant: float, *, zero_allowed: bool = False) -> None:
    """The limits only keep the rates within the range of floating point."""
    if not (1e-100 < constant < 1e100 or (zero_allowed and constant == 0)):
        raise InputError(f"the diffusion constant must be positive and finite, not {constant:g}.")
