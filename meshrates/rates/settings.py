"""The choice of method, and its options."""

import math
from dataclasses import dataclass
from typing import Any

from meshrates.rates.methods import METHODS, method_named
from meshrates.support.arguments import real_number, whole_number
from meshrates.support.errors import InputError, suggestion

DEFAULT_METHOD = METHODS[0]
MAX_VOXELS = 500_000  # a few minutes and gigabytes, and about the most that an SSA can run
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
    accuracy, max_voxels
        The total mode error to refine the mesh to, if any, and the most voxels that may cost.
    """

    method: str = DEFAULT_METHOD
    drift_weight: float | None = None
    norm: str = "frobenius"
    min_eigenvalue: float | None = None
    sweeps: int = 5
    seed: int = 0
    accuracy: float | None = None
    max_voxels: int = MAX_VOXELS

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
        for name, subject, least in (
            ("sweeps", "number of sweeps", 1),
            ("seed", "seed", 0),
            ("max_voxels", "most voxels", 1),
        ):
            if name in chosen:
                chosen[name] = whole_number(chosen[name], f"the {subject}", least)
        if "accuracy" in chosen:
            chosen["accuracy"] = parse_accuracy(chosen["accuracy"])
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
        if self.accuracy is not None and not self._converges:
            name = "mbe" if self.method == DEFAULT_METHOD else self.method
            raise InputError(
                f"{name} does not converge, so no refinement would reach an accuracy. Use auto, "
                "without --norm or --min-eigenvalue."
            )

    @property
    def _converges(self) -> bool:
        return method_named(self.method).converges and not self._means_mbe

    @property
    def _means_mbe(self) -> bool:
        return self.method == DEFAULT_METHOD and self.is_conic

    @property
    def is_automatic(self) -> bool:
        """Whether the choice of method is wholly ours."""
        return self.method == DEFAULT_METHOD and self.drift_weight is None and not self.is_conic

    @property
    def has_drift_weight(self) -> bool:
        return method_named(self.method).takes_drift_weight and not self._means_mbe

    @property
    def is_conic(self) -> bool:
        """Whether the tensors need a cone program."""
        return self.norm == "spectral" or self.min_eigenvalue is not None


def parse_accuracy(given: object) -> float:
    """A fraction, from a number or from a text such as "0.01" or "1 %"."""
    text = str(given).strip()
    try:
        fraction = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        fraction = math.nan
    if not 0 < fraction < 1:
        raise InputError(
            f"the accuracy must be above 0 and below 100 %, written as 0.01 or 1%, not '{given}'."
        )
    return fraction


def check_diffusion(constant: float, *, zero_allowed: bool = False) -> None:
    """The limits only keep the rates within the range of floating point."""
    if not (1e-100 < constant < 1e100 or (zero_allowed and constant == 0)):
        raise InputError(f"the diffusion constant must be positive and finite, not {constant:g}.")
