"""Finding the laws that no simulator can run: those that turn NaN, infinite or negative.

Other simulators do not check. URDME, for one, stops all events in a voxel without a word.
"""

import math
from collections.abc import Iterator

import numpy as np

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction
from meshrates.model.importing import net_rates
from meshrates.model.law import Law
from meshrates.support.arrays import Ints
from meshrates.support.errors import InputError, warn

_TRIALS = 4096  # sets of counts tried on a law: several for each choice of three species' counts
_MOST_ROUNDS = 128  # a round tries one set in each voxel; this bounds the time for few voxels
_MOST_NODES = 50_000  # walked in all the rounds, which bounds the time for a very long law
_COUNTS = (0, 0, 1, 2, 3, 10, 100, 1000)  # and the species' initial total


def is_net_rate(law: Law) -> bool:
    """Whether the law is one rate less another, as k * A - q * B is."""
    if any(isinstance(node, laws.Field | laws.Steps) for node in laws.nodes(law)):
        return False  # their signs are not in the form of the law
    # Its symbols are concentrations, in which A * (A - 1) is no way to count pairs.
    parts = net_rates.split(law, steps=dict.fromkeys(laws.symbols(law), 0.0))
    return parts is not None and parts[1] is not None


def check_laws(model: DiscreteModel) -> None:
    """Refuse a law that fails at the start or in an empty voxel. Warn if other counts fail it."""
    for reaction in model.reactions:
        if reaction.law is None and reaction.factor is None:
            continue
        for counts in _certain_counts(model, reaction):
            if found := _fault(model, reaction, counts):
                raise InputError(f"{model.name}: {found[1]}")
        if reaction.law is not None and reaction.inputs:
            faults = (_fault(model, reaction, counts) for counts in _trial_counts(model, reaction))
            found = next(filter(None, faults), None)
            # A net rate has had its warning when the model was read.
            if found and not (found[0] < 0 and is_net_rate(reaction.law)):
                warn(f"{model.name}: a run may fail, since {found[1]}")


def _least_counts(model: DiscreteModel) -> Ints:
    """An empty voxel, but for the molecules that can neither leave nor be used up."""
    spent = {name for r in model.reactions for name, change in r.changes.items() if change < 0}
    kept = [not (s.generator.nnz or s.name in spent) for s in model.species]
    return np.asarray(model.initial * np.array(kept)[:, None])


def _certain_counts(model: DiscreteModel, reaction: DiscreteReaction) -> Iterator[Ints]:
    if reaction.law is None:  # any counts at which it can fire show the sign of its factor
        yield np.full_like(model.initial, max(reaction.reactants.values(), default=0))
        return
    yield model.initial
    if len(model.volumes) > 1:  # a well-mixed model need never run empty
        yield _least_counts(model)


def _trial_counts(model: DiscreteModel, reaction: DiscreteReaction) -> Iterator[Ints]:
    random, least = np.random.default_rng(0), _least_counts(model)
    voxels = int(np.count_nonzero(model.region(reaction.region).measures)) or 1
    changed = {name for other in model.reactions for name in other.changes}
    varying = [
        (index, [*_COUNTS, species.initial.sum()])
        for index, species in enumerate(model.species)
        if species.name in reaction.inputs and (species.generator.nnz or species.name in changed)
    ]
    rounds = min(_TRIALS / voxels, _MOST_NODES / len(list(reaction.nodes)), _MOST_ROUNDS)
    for _ in range(math.ceil(rounds) if varying else 1):
        counts = least.copy()
        for index, choices in varying:
            counts[index] += random.choice(choices, counts.shape[1])
        yield counts


def _distinct_times(reaction: DiscreteReaction, start: float) -> list[float]:
    """The first time at which the reaction's parameters take each of their sets of values."""
    stepping = {node for node in reaction.nodes if isinstance(node, laws.Steps)}
    times = {start, *(time for steps in stepping for time in steps.times if time > start)}
    firsts = {tuple(steps.at(t) for steps in stepping): t for t in sorted(times, reverse=True)}
    return sorted(firsts.values())


def _fault(
    model: DiscreteModel, reaction: DiscreteReaction, counts: Ints
) -> tuple[float, str] | None:
    """The first propensity that is unfit at these counts, and a sentence on it with the remedy."""
    start = float(model.times[0])
    for time in _distinct_times(reaction, start):
        with np.errstate(all="ignore"):
            rates = model.propensities(reaction, counts, time)
        if not len(unfit := np.flatnonzero(~(np.isfinite(rates) & (rates >= 0)))):
            continue
        voxel, value = unfit[0], float(rates[unfit[0]])
        held = dict(zip(model.species_names, counts[:, voxel], strict=True))
        state = ", ".join(f"{held[name]} {name}" for name in reaction.inputs if reaction.law)
        kind = "negative" if value < 0 else "infinite" if value > 0 else "undefined (NaN)"
        remedy = (
            "Write a net rate as two reactions, or bound it with max(0, ...)."
            if value < 0
            else "Add a constant to its denominator, or guard it: piecewise(A / B, B > 0, 0)."
        )
        return value, (
            f"the rate of reaction {reaction.name} ({reaction.equation}) is {kind} in voxel {voxel}"
            f"{f' when that holds {state}' if state else ''}"
            f"{f' from {time:g} s' if time > start else ''}. {remedy}"
        )
    return None
