"""The variance over runs of weighted totals, which the voxels' own variances cannot give."""

import numpy as np

from meshrates.support.arrays import Floats, Ints, Sparse

_FRACTION_BITS = 40  # a border voxel makes a total fractional; this keeps 1e-12 of a molecule
_whole = np.frompyfunc(int, 1, 1)


class TotalMoments:
    """Sums in Python's unbounded integers: they do not overflow, cancel, or depend on order."""

    def __init__(self, shape: tuple[int, ...], weights: Sparse | None) -> None:
        """`shape` is that of a run's counts, (times, sites). `weights` is (totals, sites)."""
        self.runs, self.weights = 0, np.zeros((0, shape[1])) if weights is None else weights
        self.sums = np.zeros((shape[0], self.weights.shape[0]), dtype=object)
        self.squares = self.sums.copy()

    def add(self, counts: Ints) -> None:
        totals = _whole(np.ldexp(self.weights @ counts.T, _FRACTION_BITS).T)
        self.runs += 1
        self.sums += totals
        self.squares += totals * totals

    def merge(self, other: "TotalMoments") -> None:
        self.runs += other.runs
        self.sums += other.sums
        self.squares += other.squares

    def variance(self) -> Floats:
        """The unbiased estimate, shaped (times, totals); zero for a single run."""
        deviations = (self.runs * self.squares - self.sums * self.sums).astype(float)
        return np.asarray(deviations / max(self.runs * (self.runs - 1), 1) / 4.0**_FRACTION_BITS)
