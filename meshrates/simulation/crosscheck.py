"""Do several files describe the same process? One exact check, and one by simulation."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from meshrates import pipeline
from meshrates.errors import InputError, Mismatch
from meshrates.formats.adapter import reader_for
from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.checks.differences import differences, incomparable
from meshrates.simulation.checks.linear import is_linear, linear_part
from meshrates.simulation.checks.outcome import Comparison, Crosscheck, Difference
from meshrates.simulation.checks.results import Trajectories, read_result
from meshrates.simulation.checks.stochastic import Design, StochasticCheck
from meshrates.simulation.engine.streams import check_seed
from meshrates.simulation.ensembles.ensemble import thread_count
from meshrates.support.files import PathLike, existing_file

# Chances of a false alarm, each shared among its tests. Together they stay below 1 in 100.
MODELS_LEVEL = 0.004
RESULTS_LEVEL = 0.005

_RUNS = range(16, 100_001)  # with fewer, no split of the runs is rare enough to fail


def crosscheck(
    *sources: PathLike | DiscreteModel,
    runs: int | None = None,
    end: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Crosscheck:
    """Compare exports, models and results of URDME or PyURDME with the first model among them.

    A single model is compared with its exact means.

    Parameters
    ----------
    runs, end
        The size of each ensemble and its last time. By default a pilot run chooses them.
    jobs
        The number of threads, on which the outcome does not depend.
    """
    check_seed(seed)
    if runs is not None and runs not in _RUNS:
        raise InputError(
            f"the number of runs must be from {_RUNS[0]} to {_RUNS[-1]:,}, not {runs}."
        )
    design = Design(runs, end, seed, thread_count(jobs))
    inputs = _Inputs(sources)
    found, notes, comparisons = inputs.contradictions, list[str](), tuple[Comparison, ...]()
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
        seed=seed,
        differences=tuple(found),
        comparisons=comparisons,
        notes=tuple(notes),
    )


class _Inputs:
    """The sources by name. A file that contradicts itself fails the check, and goes no further."""

    def __init__(self, sources: Sequence[PathLike | DiscreteModel]) -> None:
        self.names: list[str] = []
        self.models: dict[str, DiscreteModel] = {}
        self.results: dict[str, Trajectories] = {}
        self.contradictions: list[Difference] = []
        for source in sources:
            name = source.name if isinstance(source, DiscreteModel) else str(source)
            name = f"{name} (number {len(self.names) + 1})" if name in self.names else name
            self.names.append(name)
            result = (
                None if isinstance(source, DiscreteModel) else read_result(existing_file(source))
            )
            if result is None:
                self._load(name, source)
            else:
                self.results[name] = result
        if not self.models and not self.contradictions:
            # URDME returns its result inside the model that it was given.
            if not self.names or reader_for(Path(self.names[0])) is None:
                given = ", ".join(self.names) or "crosscheck"
                raise InputError(f"{given}: there is no model to test against. Add its export.")
            self._load("its model", self.names[0])

    def _load(self, name: str, source: PathLike | DiscreteModel) -> None:
        try:
            self.models[name] = pipeline.load(source)
        except Mismatch as error:
            description = str(error).removeprefix(f"{name}: ").rstrip(".")
            self.contradictions.append(Difference(name, "itself", description))


def _exact_check(inputs: _Inputs) -> Iterator[Difference]:
    (first, reference), *others = inputs.models.items()
    for name, model in others:
        yield from (Difference(name, first, line) for line in differences(model, reference))
    for name, result in inputs.results.items():
        yield from (Difference(name, first, line) for line in _misfits(result, reference))


def _stochastic_check(inputs: _Inputs, design: Design, notes: list[str]) -> Iterator[Comparison]:
    first, reference = next(iter(inputs.models.items()))
    if design.end is not None and not reference.times[0] < design.end < math.inf:
        raise InputError(f"the end must be a time after the start, not {design.end:g}.")
    models = {name: one for name, one in inputs.models.items() if not incomparable(one, reference)}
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
    """What no run of the model could show."""
    species, voxels = model.initial.shape
    if result.counts.shape[2] != species * voxels:
        yield (
            f"there are {result.counts.shape[2]:,} counts at each time, against {species} species "
            f"in {voxels:,} voxels"
        )
        return
    runs = _in_our_order(result, model).counts.reshape(*result.counts.shape[:2], species, voxels)
    for index, one in enumerate(model.species):
        counts = runs[:, :, index]
        if len(wrong := np.argwhere(counts[:, 0] != one.initial)):
            run, voxel = wrong[0]
            yield (
                f"the initial count of {one.name} in voxel {voxel} is {counts[run, 0, voxel]} "
                f"against {one.initial[voxel]}"
            )
        if counts.min() < 0:
            yield f"a count of {one.name} is negative"
        if (strayed := counts.any(axis=(0, 1)) & (one.volumes == 0)).any():
            yield f"{one.name} is found in voxel {np.argmax(strayed)}, outside its regions"
