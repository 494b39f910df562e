"""The order of a cross-check: the exact comparison, then whatever can be simulated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from meshrates.formats.results import Trajectories
from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.checks.differences import differences, incomparable
from meshrates.simulation.checks.linear import is_linear, linear_part
from meshrates.simulation.checks.outcome import Crosscheck, Difference, EnsembleComparison
from meshrates.simulation.checks.stochastic import Design, StochasticCheck
from meshrates.support.errors import InputError

# Chances of a false alarm, each shared among its tests. Together they stay below 1 in 100.
MODELS_LEVEL = 0.004
RESULTS_LEVEL = 0.005


@dataclass(frozen=True)
class Inputs:
    """The sources by name. A file that contradicts itself fails the check, and goes no further."""

    names: list[str] = field(default_factory=list)
    models: dict[str, DiscreteModel] = field(default_factory=dict)
    results: dict[str, Trajectories] = field(default_factory=dict)
    contradictions: list[Difference] = field(default_factory=list)


def check_inputs(inputs: Inputs, design: Design) -> Crosscheck:
    found, notes, comparisons = inputs.contradictions, list[str](), tuple[EnsembleComparison, ...]()
    if inputs.models:
        found += _exact_check(inputs)
        try:
            comparisons = tuple(_stochastic_check(inputs, design, notes))
        except InputError as error:
            if not found:
                raise
            notes.append(f"Not simulated: {error}")
    return Crosscheck(
        files=tuple(inputs.names),
        results=tuple(inputs.results),
        seed=design.seed,
        differences=tuple(found),
        comparisons=comparisons,
        notes=tuple(notes),
    )


def _exact_check(inputs: Inputs) -> Iterator[Difference]:
    (first, reference), *others = inputs.models.items()
    for name, model in others:
        yield from (Difference(name, first, line) for line in differences(model, reference))
    for name, result in inputs.results.items():
        yield from (Difference(name, first, line) for line in _misfits(result, reference))


def _stochastic_check(
    inputs: Inputs, design: Design, notes: list[str]
) -> Iterator[EnsembleComparison]:
    first, reference = next(iter(inputs.models.items()))
    if design.end is not None and not reference.times[0] < design.end < math.inf:
        raise InputError(f"the end must be a time after the start, not {design.end:g}.")
    models = {
        name: model for name, model in inputs.models.items() if not incomparable(model, reference)
    }
    results = {
        name: _in_our_order(result, reference)
        for name, result in inputs.results.items()
        if not any(_misfits(result, reference))
    }
    alone = len(inputs.names) == 1 and not inputs.results
    nonlinear = sum(not is_linear(reaction) for reaction in reference.reactions)
    if alone and nonlinear:
        models = {first: linear_part(reference)}
        notes.append(
            f"The runs left out the nonlinear reactions ({nonlinear} of them), "
            "which have no exact means, and began with some of every species. "
            "A second export would test the whole model."
        )
    check = StochasticCheck(models, design)
    if alone or len(models) > 1:
        yield from check.of_models(MODELS_LEVEL, linear=alone or not nonlinear)
    if results:
        yield from check.of_results(results, RESULTS_LEVEL)


def _in_our_order(result: Trajectories, model: DiscreteModel) -> Trajectories:
    if not result.species_vary_fastest:
        return result
    by_voxel = result.counts.reshape(*result.counts.shape[:2], -1, len(model.species))
    return Trajectories(result.times, by_voxel.swapaxes(2, 3).reshape(result.counts.shape), False)


def _misfits(result: Trajectories, model: DiscreteModel) -> Iterator[str]:
    """A line for each thing in the result that no run of the model could show."""
    species, voxels = model.initial.shape
    if result.counts.shape[2] != species * voxels:
        yield (
            f"there are {result.counts.shape[2]:,} counts at each time, against {species} species "
            f"in {voxels:,} voxels"
        )
        return
    runs = _in_our_order(result, model).counts.reshape(*result.counts.shape[:2], species, voxels)
    for index, entry in enumerate(model.species):
        counts = runs[:, :, index]
        if len(wrong := np.argwhere(counts[:, 0] != entry.initial)):
            run, voxel = wrong[0]
            yield (
                f"the initial count of {entry.name} in voxel {voxel} is {counts[run, 0, voxel]} "
                f"against {entry.initial[voxel]}"
            )
        if counts.min() < 0:
            yield f"a count of {entry.name} is negative"
        if (strayed := counts.any(axis=(0, 1)) & (entry.volumes == 0)).any():
            yield f"{entry.name} is found in voxel {np.argmax(strayed)}, outside its regions"
