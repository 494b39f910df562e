"""The times at which a simulation records its state."""

import math

import numpy as np

from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import TimeTable
from meshrates.model.syntax.units import TIME, Units
from meshrates.support.arrays import Floats

DEFAULT_STEPS = 100
MAX_STEPS = 10_000_000  # more is a slip in a unit, and would fill the memory
_WHOLE_STEPS = 1e-9  # a last step shorter than this share of the run is only rounding


def output_times(
    table: TimeTable, default: tuple[float, float | None], units: Units, place: Place
) -> Floats:
    """From 0 in equal steps. The last one is shorter if the step does not divide the end."""
    end, step = default
    if table.end is not None:
        end, step = units.number(table.end, TIME, "the end", place / "end"), None
    if table.step is not None:
        step = units.number(table.step, TIME, "the step", place / "step")
    step = end / DEFAULT_STEPS if step is None else step
    if end == 0:
        raise (place / "end").error("the end must be later than the start, which is 0.")
    if not end / MAX_STEPS <= step <= end or step == 0:
        raise (place / "step").error(
            f"a step of {step:g} s does not suit an end at {end:g} s. "
            f"Choose one that gives from 1 to {MAX_STEPS:,} steps."
        )
    steps = round(end / step)
    if math.isclose(steps * step, end, rel_tol=_WHOLE_STEPS):
        return np.append(np.arange(steps) * end / steps, end)
    return np.append(np.arange(math.ceil(end / step)) * step, end)


def mixing_time(points: Floats, diffusion: float) -> float:
    """About the time in which a molecule crosses the mesh, as a round number; 1 if none moves."""
    if diffusion == 0:
        return 1.0
    width = float(np.ptp(points, axis=0).max())
    return float(f"{width**2 / (math.pi**2 * diffusion):.1g}")
