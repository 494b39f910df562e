"""Parameters that step in time, such that a Gillespie simulator takes each step on time.

libRoadRunner's direct method looks at events only when a reaction fires. It would take each step
late, and sleep through a pulse into an empty system. A `piecewise` in time is worse: version 2.12
misses a short pulse, and hangs on a long one. So the steps are events, and a reaction that changes
nothing, the clock, ticks ever faster as each draws near. Further events set its rate.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from meshrates.formats.interface import DiscreteModel, Law, Steps, Symbol, laws, warn
from meshrates_adapters.sbml.elements import part_of
from meshrates_adapters.sbml.mathml import add_reaction
from meshrates_adapters.sbml.quantities import Quantities

_LATENESS = 1e-6  # of a step on average, as a share of the shorter interval beside it
_SPEEDUP = 16  # from one rate to the next: more would cost ticks, and less would cost events
_TICKS = 25  # at each rate, in the time left when the next is due; none comes with chance exp(-25)


def from_time_zero(model: DiscreteModel, target: Path) -> DiscreteModel:
    """SBML starts at 0, so the steps of a model that goes on from a result must move with it."""
    start = float(model.times[0])
    if not (start and model.steps):
        return model
    warn(f"{target}: for other tools, time 0 is the model's {start:g} s. Run it from 0.")

    def moved(leaf: Law) -> Law:
        if not isinstance(leaf, Steps):
            return leaf
        times = [start, *(time for time in leaf.times if time > start)]
        return replace(
            leaf, times=tuple(t - start for t in times), values=tuple(map(leaf.at, times))
        )

    reactions = [
        replace(
            r,
            law=r.law and laws.with_leaves(r.law, moved),
            factor=r.factor and laws.with_leaves(r.factor, moved),
        )
        for r in model.reactions
    ]
    return replace(model, reactions=tuple(reactions))


def add_steps(model: DiscreteModel, quantities: Quantities) -> dict[Steps, Symbol]:
    """Add the parameters, their events and the clock. Returns the id of each parameter."""
    symbols = {
        steps: quantities.stepping(f"p_{steps.name}", steps.values[0], steps.unit, steps.name)
        for steps in model.steps.values()
    }
    if not (times := model.step_times):
        return symbols
    rates = dict(_clock_rates(times))
    clock = quantities.stepping("p_clock", rates[0], (1, 0, -1), "clock rate")
    reactions = part_of(quantities.model, "listOfReactions")
    add_reaction(reactions, {}, {}, clock, id=quantities.ids.claim("clock"), reversible=False)
    for time, rate in rates.items():
        # The event at time 0 undoes the others, whose values libRoadRunner's `reset` would keep.
        due = {symbols[steps]: steps.at(time) for steps in symbols if time in (0, *steps.times)}
        quantities.event("step" if due else "clock_faster", time, due | {clock: rate})
    return symbols


def _clock_rates(times: Sequence[float]) -> Iterator[tuple[float, float]]:
    """Each time at which the clock changes its rate, and the new rate."""
    for previous, time, following in zip(
        [0.0, *times], times, [*times[1:], math.inf], strict=False
    ):
        since, left, rate = previous, time - previous, 0.0
        while rate * _LATENESS * min(time - previous, following - time) < 1:
            left /= _SPEEDUP
            rate = _TICKS / left
            yield since, rate
            since = time - left
    yield times[-1], 0.0
