"""The times at which a run records its state."""

import math

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.support.arguments import real_number
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError

MAX_RECORDED = 500_000_000  # times x species x voxels, at about 45 bytes each


def seconds(time: object, subject: str) -> float | None:
    """A number of seconds, or a quantity such as "5 min". None stays None."""
    if isinstance(time, str) or hasattr(time, "dimensionality"):
        from meshrates.model.syntax.place import Place
        from meshrates.model.syntax.units import TIME, Units

        return Units.of_mesh("m", Place(subject)).number(time, TIME, "it", Place(subject))
    return None if time is None else real_number(time, subject)


def output_times(model: DiscreteModel, end: float | None, step: float | None) -> Floats:
    """The model's times, or even steps from its first time that finish exactly at `end`."""
    start, last = float(model.times[0]), float(model.times[-1])
    if end is None and step is None:
        _check_size(model, len(model.times))
        return model.times
    end = last if end is None else end
    if not start < end < math.inf:
        raise InputError(f"the end must be a time after the start ({start:g} s), not {end:g}.")
    if step is None:
        step = (last - start) / max(len(model.times) - 1, 1)
        if not 0 < step < end - start:  # the model's step would show nothing on the way
            step = (end - start) / max(len(model.times) - 1, 1)
    if not 0 < step < math.inf:
        raise InputError(f"the step must be a positive time, not {step:g}.")
    steps = (end - start) / step
    _check_size(model, steps + 1)
    return np.append(start + step * np.arange(max(math.ceil(steps * (1 - 1e-9)), 1)), float(end))


def _check_size(model: DiscreteModel, times: float) -> None:
    if (recorded := times * len(model.species) * len(model.volumes)) > MAX_RECORDED:
        raise InputError(
            f"{model.name}: {times:.3g} output times make {recorded:.3g} counts, and the limit "
            f"is {MAX_RECORDED:.3g}. Give a longer --step."
        )
