"""Initial profiles from Python: an array with a value for each vertex, or a function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshrates.model.syntax.place import Place
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError


def is_array(value: object) -> bool:
    """Also for one with pint's units."""
    magnitude = getattr(value, "magnitude", value)
    return isinstance(magnitude, np.ndarray) and magnitude.ndim > 0


def as_numbers(values: Any, convert: Callable[[object], float], place: Place) -> Floats:
    """The values in the model's units. `convert` does that for a single quantity."""
    scale = convert(1.0 * values.units) if hasattr(values, "magnitude") else 1.0
    try:
        numbers = scale * np.asarray(getattr(values, "magnitude", values), dtype=np.float64)
    except (TypeError, ValueError):
        raise place.error("the values must be numbers, or one pint quantity.") from None
    return numbers


@dataclass(frozen=True)
class FunctionProfile:
    """A concentration f(x, y, z), or f(x, y) on a flat mesh. It may take arrays or only numbers."""

    function: Callable[..., Any]
    flat: bool
    convert: Callable[[object], float]
    place: Place

    def at(self, positions: Floats) -> Floats:
        axes = positions.reshape(-1, 3).T[: self._argument_count()]
        try:
            values = np.broadcast_to(self._values(axes), axes.shape[1:])
        except InputError:
            raise
        except Exception as error:  # the function is the user's own
            raise self.place.error(
                f"the function failed ({type(error).__name__}: {error}). "
                "It must take x, y and z, and return a concentration."
            ) from error
        return values.reshape(positions.shape[:-1])

    def suits(self, points: Floats) -> bool:
        return True

    def _values(self, axes: Floats) -> Floats:
        try:
            return as_numbers(self.function(*axes), self.convert, self.place)
        except InputError:
            raise
        except (TypeError, ValueError):  # as math.exp and `if` raise for an array
            singles = [self.function(*point) for point in axes.T.tolist()]
        if any(hasattr(value, "magnitude") for value in singles):
            singles = list(map(self.convert, singles))
        return as_numbers(singles, self.convert, self.place)

    def _argument_count(self) -> int:
        try:
            inspect.signature(self.function).bind(0, 0)
        except (TypeError, ValueError):
            return 3
        return 2 if self.flat else 3
