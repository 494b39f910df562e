"""Tests of many quantities at once. Samples are shaped (runs, quantities)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from meshrates.support.arrays import Floats

_POWER_QUANTILE = 1.2816  # a difference counts as detectable if it is found 9 times in 10
_TAIL_SPLITS = 20  # random splits expected beyond the critical value, so that it is steady
_ROUNDING = 1e-8  # of an exact mean, which comes from a matrix exponential


@dataclass(frozen=True)
class Test:
    """For each quantity: two means, the gap that chance allows, and the gap that would be seen."""

    left: Floats
    right: Floats
    allowed: Floats
    detectable: Floats

    @property
    def excess(self) -> Floats:
        """Above 1 where the test fails."""
        return np.asarray(np.abs(self.left - self.right) / self.allowed)


def same_distribution(left: Floats, right: Floats, level: float, rng: np.random.Generator) -> Test:
    """A permutation test of the largest standardised difference of means (Westfall and Young).

    If both samples come from one process, every split of their runs is equally likely. So the
    chance of any false alarm is at most `level`, however skewed or correlated the quantities are.
    """
    pooled = np.vstack([left, right] if len(left) <= len(right) else [right, left])
    pooled -= pooled.mean(axis=0)
    runs, fewer = len(pooled), min(len(left), len(right))
    factor = 1 / len(left) + 1 / len(right)
    # Without the floor, one stray molecule in one run would score as high as any real fault.
    floor = 1 / fewer
    errors = np.sqrt((pooled.var(axis=0) + floor) * factor)
    scores = pooled * factor / errors
    largest = np.concatenate(
        [np.abs(sums).max(axis=1) for sums in _splits(scores, fewer, level, rng)]
    )
    # A split fails if at most this many splits score as high, itself included.
    rare = math.floor(level * len(largest))
    # The margin keeps rounding from breaking a tie with the true split.
    critical = np.sort(largest)[-1 - rare] * (1 + 1e-9) + 1e-6

    # A real difference also widens the pooled variance, and so must be larger to be seen.
    needed = critical / math.sqrt(max(1 - critical**2 / runs, 1 / runs)) + _POWER_QUANTILE
    within = (len(left) * left.var(axis=0) + len(right) * right.var(axis=0)) / max(runs - 2, 1)
    detectable = needed * np.sqrt((within + floor) * factor)
    return Test(left.mean(axis=0), right.mean(axis=0), critical * errors, detectable)


def _splits(scores: Floats, size: int, level: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Sums over `size` runs: over each single run, or else over the true split and random ones."""
    if size == 1:
        yield scores
        return
    yield scores[:size].sum(axis=0, keepdims=True)
    chosen = np.tile(np.arange(len(scores)) < size, (200, 1))
    for _ in range(math.ceil(_TAIL_SPLITS / level / len(chosen))):
        yield rng.permuted(chosen, axis=1) @ scores


def has_means(sample: Floats, means: Floats, jolts: Floats, level: float) -> Test:
    """Student's test with Bonferroni's correction, widened as in Bernstein's inequality.

    `jolts` is the most by which one event can shift each quantity, through all its offspring. The
    term in it allows for events too rare to have shown in the sample's variance.
    """
    runs, tail = len(sample), level / (2 * sample.shape[1])
    errors = sample.std(axis=0, ddof=1) / math.sqrt(runs)
    rounding = _ROUNDING * np.abs(means)
    allowed = -special.stdtrit(runs - 1, tail) * errors - jolts * math.log(tail) / runs + rounding
    return Test(sample.mean(axis=0), means, allowed, allowed + _POWER_QUANTILE * errors)
