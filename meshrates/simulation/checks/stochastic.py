"""The stochastic check: ensembles against each other, against exact means, and against results."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshrates.formats.results import Trajectories
from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.checks import statistics
from meshrates.simulation.checks.linear import LinearSystem
from meshrates.simulation.checks.observables import Observables
from meshrates.simulation.checks.outcome import EnsembleComparison
from meshrates.simulation.engine.process import Process
from meshrates.simulation.engine.run import SLICE
from meshrates.simulation.engine.state import Frames
from meshrates.simulation.ensembles.ensemble import Ensemble, run_locally
from meshrates.support import progress
from meshrates.support.arrays import Floats

# Work, unlike time, is the same on every machine, and so then are the runs that it buys.
WORK = 500_000_000
FEWEST_RUNS, MOST_RUNS = 32, 1000
FRAMES = 6

_PILOT_FAMILY = 2**20
_NEVER_SEEN = 1e-9  # an exact mean below this is the rounding of zero


@dataclass(frozen=True)
class Design:
    """What the user chose. None leaves the choice to a pilot run."""

    runs: int | None
    end: float | None
    seed: int
    jobs: int | None


class StochasticCheck:
    """All models have the same voxels and species. The first is the reference."""

    def __init__(self, models: Mapping[str, DiscreteModel], design: Design) -> None:
        self._name, self._reference = next(iter(models.items()))
        self._design, self._families = design, iter(range(1, _PILOT_FAMILY))
        self._observables = Observables(self._reference)
        self._models = {name: self._aligned(name, model) for name, model in models.items()}
        self._processes = {name: Process.of(model) for name, model in self._models.items()}
        # Parameters step by the model's clock. Without steps, 0 loses no digits of short times.
        self._start = float(self._reference.times[0]) if self._reference.steps else 0.0
        self._rng = np.random.default_rng(design.seed)

    def _aligned(self, name: str, model: DiscreteModel) -> DiscreteModel:
        species = sorted(model.species, key=lambda s: self._reference.species_names.index(s.name))
        return replace(model, name=name, species=tuple(species))

    def of_models(self, level: float, linear: bool) -> Iterator[EnsembleComparison]:
        """Each model against the first and, if that is `linear`, against its exact means."""
        start, last = self._reference.times[[0, -1]]
        duration, runs = self._plan(list(self._models), float(last - start) or 1.0, FEWEST_RUNS)
        times = duration * 4.0 ** np.arange(1 - FRAMES, 1)  # early times show the fast processes
        samples = {name: self._sample(name, times, runs) for name in self._models}
        level /= len(samples) - 1 + linear * len(samples)
        for name in list(samples)[1:]:
            yield self._two_samples(name, samples[name], samples[self._name], times, level)
        if linear:
            yield from self._exact_means(samples, times, level)

    def _exact_means(
        self, samples: Mapping[str, Floats], times: Floats, level: float
    ) -> Iterator[EnsembleComparison]:
        system, observables = LinearSystem(self._reference), self._observables
        if not len(affordable := system.affordable(times)):
            # Some voxel is very fast. Shorter runs are cheap, and can still be tested.
            affordable = system.affordable(times[0] * 0.25 ** np.arange(200))[:1]
            runs = len(samples[self._name])
            samples = {name: self._sample(name, affordable, runs) for name in samples}
        species = [
            self._reference.species_names.index(quantity.subject)
            for quantity in observables.quantities[: observables.of_counts_only]
        ]
        with progress.task("Computing the exact means"):
            means = observables.of_counts(system.means(affordable)).ravel()
            jolts = system.jolts(affordable)[:, species].ravel()
        for name, sample in samples.items():
            values = sample[:, : len(affordable), : len(species)].reshape(len(sample), -1)
            test = statistics.has_means(values, means, jolts, level)
            right = "its exact means" if name == self._name else f"the exact means of {self._name}"
            yield self._comparison(name, right, (len(sample),), affordable, test, level)

    def of_results(
        self, results: Mapping[str, Trajectories], level: float
    ) -> Iterator[EnsembleComparison]:
        """Another simulator's runs, in our order of sites, against runs of the first model."""
        level /= len(results)
        runs = math.ceil(1.25 / level)  # enough for a single run to stand out
        samples: dict[bytes, Floats] = {}
        for name, result in results.items():
            elapsed = result.times - result.times[0]
            duration, _ = self._plan([self._name], float(elapsed[-1]), runs)
            last = max(int(np.searchsorted(elapsed, duration * (1 + 1e-9), "right")) - 1, 1)
            frames = np.unique(np.geomspace(1, last, FRAMES).round().astype(int))
            times = elapsed[frames]
            if times.tobytes() not in samples:
                ours = self._sample(self._name, times, max(runs, self._design.runs or 0))
                samples[times.tobytes()] = ours[:, :, : self._observables.of_counts_only]
            theirs = np.array([self._observables.of_counts(run[frames]) for run in result.counts])
            yield self._two_samples(name, theirs, samples[times.tobytes()], times, level)

    def _plan(self, names: Sequence[str], longest: float, fewest: int) -> tuple[float, int]:
        """The longest runs that the work allows, and then as many as it allows."""
        design, cost = self._design, 1
        if design.end is not None:
            longest = design.end - float(self._reference.times[0])
        allowance = WORK // (len(names) * max(design.runs or 0, fewest))
        duration = longest
        for name in names:
            times = self._start + np.array([0, duration])
            ensemble = Ensemble(self._processes[name], times, design.seed)
            pilot = replace(ensemble, family=_PILOT_FAMILY).start(0)
            while not pilot.finished and pilot.work < allowance:
                pilot.advance(min(SLICE, allowance - pilot.work))
            if design.end is None and not pilot.finished:
                duration = float(f"{pilot.elapsed:.2g}")
            cost = max(cost, pilot.work + FRAMES * len(ensemble.process.sites))
        runs = min(max(WORK // (len(names) * cost), fewest), MOST_RUNS)
        return duration, design.runs or runs

    def _sample(self, name: str, times: Floats, runs: int) -> Floats:
        """Shaped (runs, times, quantities), from an ensemble independent of all the others."""
        observables, design = self._observables, self._design
        channels = observables.channels(self._models[name])
        sample = np.empty((runs, len(times), len(observables.quantities)))

        def keep(index: int, frames: Frames) -> None:
            sample[index] = observables.of_run(frames, channels)[1:]

        process, family = self._processes[name], next(self._families)
        ensemble = Ensemble(process, self._start + np.append(0.0, times), design.seed, family)
        run_locally(ensemble, runs, keep, design.jobs, f"Simulating {name}")
        return sample

    def _two_samples(
        self, name: str, sample: Floats, reference: Floats, times: Floats, level: float
    ) -> EnsembleComparison:
        left, right = sample.reshape(len(sample), -1), reference.reshape(len(reference), -1)
        test = statistics.same_distribution(left, right, level, self._rng)
        return self._comparison(name, self._name, (len(left), len(right)), times, test, level)

    def _comparison(
        self,
        left: str,
        right: str,
        runs: tuple[int, ...],
        times: Floats,
        test: statistics.Test,
        level: float,
    ) -> EnsembleComparison:
        worst = int(np.argmax(test.excess))
        frame, quantity = divmod(worst, len(test.left) // len(times))
        return EnsembleComparison(
            left=left,
            right=right,
            passed=bool(test.excess[worst] <= 1),
            runs=runs,
            duration=float(times[-1]),
            tests=len(test.left),
            false_alarm_rate=level,
            quantity=self._observables.quantities[quantity].description,
            time=float(times[frame]),
            left_mean=float(test.left[worst]),
            right_mean=float(test.right[worst]),
            allowed_difference=float(test.allowed[worst]),
            detectable=self._detectable(test, len(times)),
        )

    def _detectable(self, test: statistics.Test, frames: int) -> dict[str, dict[str, float | None]]:
        """Events at their best time, and counts at the last. Of the positions, the worst."""
        means, gaps = test.right.reshape(frames, -1), test.detectable.reshape(frames, -1)
        sizes: dict[str, dict[str, float | None]] = {}
        for index, quantity in enumerate(self._observables.quantities[: means.shape[1]]):
            seen = means[:, quantity.base] > _NEVER_SEEN
            by_subject = sizes.setdefault(quantity.kind, {})
            if seen.any():
                shares = gaps[seen, index] / means[seen, quantity.base]
                size = float(shares.min() if quantity.kind in ("jumps", "firings") else shares[-1])
                by_subject[quantity.subject] = max(size, by_subject.get(quantity.subject) or 0)
            else:
                by_subject[quantity.subject] = None
        return sizes
