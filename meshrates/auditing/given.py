"""The diffusion constants that a caller of `audit` says were intended."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError, suggestion

Constants: TypeAlias = float | Sequence[float] | Mapping[str, float]


def by_species(diffusion: Constants | None, names: Sequence[str], path: Path) -> dict[str, float]:
    if diffusion is None:
        return {}
    values = _numbers(list(diffusion.values()) if isinstance(diffusion, Mapping) else diffusion)
    if isinstance(diffusion, Mapping):
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        keys = [key if key in names else numbered.get(key, key) for key in map(str, diffusion)]
        given = dict(zip(keys, values.tolist(), strict=False))
    else:
        if len(values) not in (1, len(names)):
            raise InputError(
                f"{path}: it has {len(names)} species, and {len(values)} constants were given. "
                "Give one for all, one for each, or NAME=VALUE."
            )
        given = dict(zip(names, np.broadcast_to(values, len(names)).tolist(), strict=True))
    for name, constant in given.items():
        if name not in names:
            raise InputError(f"{path}: it has no species '{name}'. {suggestion(name, names)}")
        if not 0 < constant < math.inf:
            raise InputError(f"a diffusion constant must be above 0 and finite, not {constant:g}.")
    return given


def _numbers(constants: object) -> Floats:
    try:
        return np.ravel(np.asarray(constants, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"a diffusion constant must be a plain number in the file's units, not {constants!r}."
        ) from None
