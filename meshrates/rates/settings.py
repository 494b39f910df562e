"""The choice of method, and its options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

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


class SettingsKeys(TypedDict, total=False):
    """`Settings` as keyword arguments, where None stands for the default."""

    method: str | None
    drift_weight: float | None
    norm: str | None
    min_eigenvalue: float | None
    sweeps: int | None
    seed: int | None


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

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Settings":
        """From keyword arguments, with NumPy's numbers made plain so that JSON can hold them."""
        plain = {
            name: value.item() if hasattr(value, "item") else value for name, value in keys.items()
        }
        return cls(**{name: value for name, value in plain.items() if value is not None})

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
            if self.method == "auto" and self.is_conic:
                raise InputError(
                    "with the spectral norm or an eigenvalue floor, auto means mbe, which has no "
                    "drift weight. Leave it out, or choose the method dmbe."
                )
        if self.min_eigenvalue is not None and not 0 <= self.min_eigenvalue < 1:
            raise InputError(
                f"the least eigenvalue must be at least 0 and below 1, not {self.min_eigenvalue}."
            )
        if self.sweeps < 1:
            raise InputError(f"the number of sweeps must be 1 or more, not {self.sweeps}.")
        if self.seed < 0:
            raise InputError(f"the seed must be 0 or more, not {self.seed}.")

    @property
    def is_conic(self) -> bool:
        """Whether the tensors need a cone program."""
        return self.norm == "spectral" or self.min_eigenvalue is not None


def check_diffusion(constant: float, *, zero_allowed: bool = False) -> None:
    """The limits only keep the rates within the range of floating point."""
    if not (1e-100 < constant < 1e100 or (zero_allowed and constant == 0)):
        raise InputError(f"the diffusion constant must be positive and finite, not {constant:g}.")
