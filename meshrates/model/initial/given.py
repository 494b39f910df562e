"""Initial profiles from Python: an array with a value for each vertex, or a function."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshrates.model.syntax.place import Place
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError

_AGREEMENT = 1e-6  # of the largest value: NumPy may round arrays and numbers differently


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
        """A function such as norm([x, y, z]) takes arrays too, but mixes their points."""
        try:
            values = as_numbers(self.function(*axes.copy()), self.convert, self.place)
        except InputError:
            raise
        except (TypeError, ValueError):  # as math.exp and `if` raise for an array
            return self._singly(axes)
        try:
            if values.size == 1:
                return self._singly(axes)
            probes = [0, len(values) // 2, -1, int(values.argmin()), int(values.argmax())]
            alone = self._singly(axes[:, probes])
        except Exception:  # it takes only arrays
            return values
        if (np.abs(alone - values[probes]) > _AGREEMENT * np.abs(values).max()).any():
            self.place.warn(
                "the function gives a point another value alone than in an array, so it is called "
                "for one point at a time. Check its sums, norms and maxima."
            )
            return self._singly(axes)
        return values

    def _singly(self, axes: Floats) -> Floats:
        singles = [self.function(*point) for point in axes.T.tolist()]
        scale = functools.cache(lambda unit: self.convert(1.0 * unit))
        numbers = [v.magnitude * scale(v.units) if hasattr(v, "units") else v for v in singles]
        return as_numbers(numbers, self.convert, self.place)

    def _argument_count(self) -> int:
        try:
            inspect.signature(self.function).bind(0, 0)
        except (TypeError, ValueError):
            return 3
        return 2 if self.flat else 3
