"""The outcome of a cross-check, as data, as JSON and in words."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

CROSSCHECK_VERSION = 1
_DIFFERENCES_SHOWN = 5

_MEANINGS = {
    "jumps": "in how often molecules jump",
    "firings": "in how often a reaction fires",
    "totals": "in the number of molecules",
    "positions": "in where the molecules are",
}


@dataclass(frozen=True)
class Difference:
    """One way in which two files differ in the exact check.

    Attributes
    ----------
    left, right
        The names of the files.
    description
        What differs, with the value in `left` first.
    """

    left: str
    right: str
    description: str


@dataclass(frozen=True, kw_only=True)
class EnsembleComparison:
    """One statistical test of the runs of a file.

    Attributes
    ----------
    left, right
        The file's name, and what it was tested against: another file, or exact means.
    passed
        Whether every difference is within what chance allows.
    runs, duration
        The number of runs of each side that has any, and their length in seconds.
    tests, false_alarm_rate
        How many means were compared, and the greatest chance that equal models fail.
    quantity, time
        What came nearest to failing, or failed most, and how many seconds after the start.
    left_mean, right_mean, allowed_difference
        Its mean on each side, and the gap that chance allows.
    detectable
        By kind of quantity and then by species or reaction, the relative difference that would
        be found 9 times in 10. None if the runs never showed any.
    """

    left: str
    right: str
    passed: bool
    runs: tuple[int, ...]
    duration: float
    tests: int
    false_alarm_rate: float
    quantity: str
    time: float
    left_mean: float
    right_mean: float
    allowed_difference: float
    detectable: Mapping[str, Mapping[str, float | None]]


@dataclass(frozen=True, kw_only=True)
class Crosscheck:
    """The outcome of `crosscheck`.

    Attributes
    ----------
    files, results
        The names of all inputs, and of those that are a simulator's output.
    seed
        The seed that reproduces the runs.
    differences, comparisons
        What the exact check found, and the tests of the stochastic check.
    notes
        What was left out and why, as sentences.
    """

    files: tuple[str, ...]
    results: tuple[str, ...]
    seed: int
    differences: tuple[Difference, ...]
    comparisons: tuple[EnsembleComparison, ...]
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether the exact check found no difference, and the stochastic check passed."""
        return not self.differences and self.stochastic_passed is True

    @property
    def stochastic_passed(self) -> bool | None:
        """Whether all comparisons passed. None if the files are too unlike to be compared."""
        return all(test.passed for test in self.comparisons) if self.comparisons else None

    def to_json(self) -> dict[str, Any]:
        """What `meshrates crosscheck --json` prints."""
        return {
            "version": CROSSCHECK_VERSION,
            "passed": self.passed,
            "files": list(self.files),
            "results": list(self.results),
            "exact": {
                "passed": not self.differences,
                "differences": [asdict(difference) for difference in self.differences],
            },
            "stochastic": {
                "passed": self.stochastic_passed,
                "seed": self.seed,
                "false_alarm_rate": sum(test.false_alarm_rate for test in self.comparisons),
                "comparisons": [
                    asdict(test) | {"runs": list(test.runs)} for test in self.comparisons
                ],
            },
            "notes": list(self.notes),
        }

    def describe(self) -> list[str]:
        """The lines that `meshrates crosscheck` prints."""
        verdict = "The cross-check passed." if self.passed else "The cross-check FAILED."
        return [verdict, *self._exact_lines(), *self._stochastic_lines(), *self.notes]

    def _exact_lines(self) -> Iterator[str]:
        if self.differences:
            yield "Exact check: the files differ."
            for difference in self.differences[:_DIFFERENCES_SHOWN]:
                yield f"  {difference.left} against {difference.right}: {difference.description}."
            if (rest := len(self.differences) - _DIFFERENCES_SHOWN) > 0:
                yield f"  And {rest} more, which --json lists."
            return
        if len(self.files) - len(self.results) > 1:
            yield "Exact check: the same voxels, volumes, rates, reactions and initial state."
        if self.results:
            yield "Exact check: each result starts as the model does, and keeps to its regions."

    def _stochastic_lines(self) -> Iterator[str]:
        if not self.comparisons:
            yield "Stochastic check: not made."
            return
        odds = round(1 / sum(test.false_alarm_rate for test in self.comparisons))
        verdict = "no difference beyond chance" if self.stochastic_passed else "the runs differ"
        yield f"Stochastic check: {verdict} (false alarms: at most 1 in {odds})."
        for test in self.comparisons:
            runs = " and ".join(f"{count:,}" for count in test.runs)
            pair = f"  {test.left} against {test.right}, {runs} runs of {test.duration:.6g} s"
            if test.passed:
                yield f"{pair}: they agree."
            else:
                yield (
                    f"{pair}: {test.quantity} at {test.time:.4g} s is {test.left_mean:.6g} against "
                    f"{test.right_mean:.6g}; chance allows a gap of {test.allowed_difference:.3g}."
                )
        if self.stochastic_passed:
            yield from self._power_lines()

    def _power_lines(self) -> Iterator[str]:
        lines, unseen = [], []
        for kind, meaning in _MEANINGS.items():
            sizes = self._detectable(kind)
            seen = sorted((size, name) for name, size in sizes.items() if size is not None)
            if seen:
                low, high = _percent(seen[0][0]), _percent(seen[-1][0])
                span = low if low == high else f"{low} ({seen[0][1]}) to {high} ({seen[-1][1]})"
                lines.append(f"  {span} {meaning}")
            if kind in ("firings", "totals"):
                unseen += [name for name, size in sizes.items() if size is None]
        if lines:
            yield "It would have found, 9 times in 10, a difference of"
            yield from lines
        if unseen:
            yield f"Never seen in these runs, so not tested by them: {'; '.join(unseen)}."

    def _detectable(self, kind: str) -> dict[str, float | None]:
        """For each file the most sensitive of its tests counts, and of the files the least."""
        names = dict.fromkeys(n for test in self.comparisons for n in test.detectable.get(kind, {}))
        sizes: dict[str, float | None] = {}
        for name in names:
            best: dict[str, float] = {}
            for test in self.comparisons:
                if (size := test.detectable.get(kind, {}).get(name)) is not None:
                    best[test.left] = min(size, best.get(test.left, size))
            sizes[name] = max(best.values(), default=None)
        return sizes


def _percent(fraction: float) -> str:
    """Rougher than `phrases.percent` ("5 %", not "5.0 %"), as befits an estimate of power."""
    return f"{100 * fraction:.2g} %" if fraction < 0.995 else f"{100 * fraction:,.0f} %"
