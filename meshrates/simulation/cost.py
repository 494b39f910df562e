"""What a simulation will cost in memory and events, found out before it starts."""

import math
from dataclasses import replace

import numpy as np

from meshrates.simulation.engine.process import MAX_MOBILE
from meshrates.simulation.engine.run import Run
from meshrates.simulation.ensembles.ensemble import Ensemble
from meshrates.simulation.growth import check_growth
from meshrates.support import memory
from meshrates.support.errors import InputError, warn

MOST_EVENTS = 1e15  # in one run: a year's work, with waits near the rounding of the clock
EVENTS_PER_HOUR = 1e11  # on one thread, at 30 million a second

_BYTES_PER_COUNT = 40  # the sums, their squares, run 0, the mean and the variance
_BYTES_PER_COUNT_AND_THREAD = 4
_BYTES_PER_TALLY = 8  # each run tallies the events of each species and reaction at each time
_PILOT_SLICES = 10  # about a third of a second, spent only on a run that starts too fast
_PILOT_EVENTS_PER_MOLECULE = 3  # a fast reaction may be over once it has used up its reactants


def check_cost(ensemble: Ensemble, runs: int, threads: int | None) -> None:
    """Refuse what cannot finish, and warn of what takes hours. `threads` is None on a cluster."""
    _check_memory(ensemble, min(threads or 1, runs))
    check_growth(ensemble)
    in_turn = 1 if threads is None else math.ceil(runs / threads)
    events, busiest = estimate_events(ensemble, EVENTS_PER_HOUR / in_turn)
    name, species = ensemble.process.name, ensemble.process.species_names
    if busiest < len(species):
        cause = f"jumps of {species[busiest]}. Check its diffusion constant and the mesh's unit"
    else:
        reaction = ensemble.process.reaction_names[busiest - len(species)]
        cause = f"reaction {reaction}. Check its rate and its unit"
    if events > MOST_EVENTS:
        size = f"about {events:.0e}" if events < math.inf else f"over {MOST_EVENTS:.0e}"
        raise InputError(
            f"{name}: one run would take {size} events, and never finish. "
            f"The most frequent: {cause}, or give an earlier --end."
        )
    if events * in_turn > EVENTS_PER_HOUR:
        remedy = "give an earlier --end" + (" or fewer --runs" if in_turn > 1 else "")
        warn(
            f"{name}: at its early pace this takes {events * runs:.0e} events, and "
            f"roughly {events * in_turn / EVENTS_PER_HOUR:,.0f} h. "
            f"The most frequent: {cause}, or {remedy}."
        )


def estimate_events(ensemble: Ensemble, harmless: float) -> tuple[float, int]:
    """The events of one run, and the index in `Run.events` of their most frequent kind.

    Rates alone cannot tell, since a decay at 1e30 per second is soon over. So run 0 is begun, and
    its latest pace is extrapolated, until that gives a `harmless` number or has lasted.
    """
    run = replace(ensemble, times=ensemble.times[[0, -1]]).start(0)
    duration = float(ensemble.times[-1] - ensemble.times[0])
    molecules = int(ensemble.process.sites["count"].sum(dtype=np.int64))
    transient = _PILOT_EVENTS_PER_MOLECULE * min(molecules, MAX_MOBILE)
    run.advance()  # this slice may span a quiet start, and so say nothing of the pace after it
    slices = 1
    while True:
        estimate, busiest = _extrapolate_slice(run, duration)
        slices += 1
        # Only a refusal is worth waiting for the end of a transient.
        has_lasted = estimate <= MOST_EVENTS or run.events.sum() > transient
        if run.finished or estimate <= harmless or (slices >= _PILOT_SLICES and has_lasted):
            return estimate, busiest


def _extrapolate_slice(run: Run, duration: float) -> tuple[float, int]:
    before, start = run.events, run.elapsed
    if not run.finished:
        run.advance()
    latest, done = run.events - before, float(run.events.sum())
    if run.finished:
        return done, int(run.events.argmax())
    pace = float(latest.sum()) / (run.elapsed - start) if run.elapsed > start else math.inf
    return done + pace * (duration - run.elapsed), int(latest.argmax())


def _check_memory(ensemble: Ensemble, threads: int) -> None:
    process, times = ensemble.process, len(ensemble.times)
    tallies = len(process.species_names) + len(process.reaction_names)
    per_time = len(process.sites) * (_BYTES_PER_COUNT + _BYTES_PER_COUNT_AND_THREAD * threads)
    per_time += _BYTES_PER_TALLY * tallies * threads
    if times * per_time <= (usable := memory.usable_bytes()):
        return
    fitting = int(usable / per_time)
    remedy = "Use a coarser mesh or a larger machine"
    if fitting > 2:
        remedy = f"Give a longer --step, for at most {fitting:,} times"
    raise InputError(
        f"{process.name}: {times:,} output times need {times * per_time / 2**30:.3g} GiB of "
        f"memory, and {usable / 2**30:.3g} GiB can be had. {remedy}."
    )
