"""Means and variances from exact integer sums, which do not depend on the order of the runs."""

import numpy as np
from numpy.typing import NDArray

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import kernel


class Moments:
    """Sums of counts and of their squares. The latter is `carries` * 2^64 + `squares`."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.runs = 0
        self.sums = np.zeros(shape, dtype=np.uint64)
        self.squares = np.zeros(shape, dtype=np.uint64)
        self.carries = np.zeros(shape, dtype=np.uint32)

    def add(self, counts: Ints) -> None:
        self.runs += 1
        _add(counts.ravel(), self.sums.ravel(), self.squares.ravel(), self.carries.ravel())

    def merge(self, other: "Moments") -> None:
        self.runs += other.runs
        self.sums += other.sums
        self.squares += other.squares
        self.carries += other.carries + (self.squares < other.squares)

    def mean(self) -> Floats:
        return self.sums / float(self.runs)

    def variance(self) -> Floats:
        """The unbiased estimate; zero for a single run."""
        variance = np.zeros(self.sums.shape)
        if self.runs > 1:
            for row, parts in enumerate(zip(self.sums, self.squares, self.carries, strict=True)):
                variance[row] = _squared_deviations(self.runs, *parts) / (self.runs - 1)
        return variance


def _squared_deviations(
    runs: int, sums: NDArray[np.uint64], squares: NDArray[np.uint64], carries: NDArray[np.uint32]
) -> Floats:
    # About the whole part of the mean, the sum is exact modulo 2^64: nothing cancels in rounding.
    whole, remainder = np.divmod(sums, np.uint64(runs))
    exact = (squares - whole * (sums + remainder)) - remainder.astype(float) ** 2 / runs
    rough = carries * 2.0**64 + squares - sums.astype(float) ** 2 / runs
    return np.asarray(np.where(rough < 2.0**63, exact, rough))


@kernel
def _add(counts: Ints, sums: Ints, squares: Ints, carries: Ints) -> None:
    for index in range(len(counts)):
        if counts[index]:
            count = np.uint64(counts[index])
            sums[index] += count
            squares[index] += count * count
            if squares[index] < count * count:
                carries[index] += 1
