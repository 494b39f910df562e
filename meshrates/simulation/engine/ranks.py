"""Sites in ranks by their exit rates. Any ranks are exact; these are chosen for speed."""

import numpy as np

from meshrates.support.arrays import Floats, Ints

RANK_RATIO = 4.0  # the widest span of a rank, which limits the waste wherever the molecules go
_LEVELS = 32  # to each RANK_RATIO. A rank is a run of levels.

# What one more rank costs, in trials for each jump. The figures come from timing the benchmark.
_RANK_COST = 0.004  # more jumps change their list
_FEW_MOLECULES = 100  # it costs a whole trial with so few, as short lists change their spans often
_MANY_MOLECULES = 1e8  # and with so many, as each list reserves addresses for all of them


def rank_exit_rates(rates: Floats, occupancy: Floats) -> tuple[Ints, Floats]:
    """Each site's rank (-1 if its rate is 0), and each rank's bound on the rates, falling.

    The ranks are those that cost least for molecules spread like `occupancy`.
    """
    ranks = np.full(len(rates), -1)
    moving = rates > 0
    if not moving.any():
        return ranks, np.zeros(0)
    rates, occupancy = rates[moving], occupancy[moving]
    depths = (np.log(rates.max()) - np.log(rates)) / np.log(RANK_RATIO)
    levels, level_of = np.unique(np.floor(depths * _LEVELS), return_inverse=True)
    highest = np.zeros(len(levels))
    np.maximum.at(highest, level_of, rates)
    molecules = np.bincount(level_of, occupancy).astype(float)
    total = max(molecules.sum(), 1)
    cost = (_RANK_COST + _FEW_MOLECULES / total + total / _MANY_MOLECULES) * (occupancy @ rates)
    starts = _cheapest_starts(levels, highest, molecules, float(cost))
    ranks[moving] = np.searchsorted(starts, level_of, side="right") - 1
    return ranks, highest[starts]


def _cheapest_starts(levels: Floats, highest: Floats, molecules: Floats, rank_cost: float) -> Ints:
    """The first level of each rank, by dynamic programming over the start of the last rank."""
    above = np.append(0, np.cumsum(molecules))
    costs, last_start = np.zeros(len(above)), np.zeros(len(above), dtype=np.int64)
    for end in range(1, len(above)):
        options = np.arange(np.searchsorted(levels, levels[end - 1] - _LEVELS, side="right"), end)
        totals = costs[options] + highest[options] * (above[end] - above[options]) + rank_cost
        costs[end], last_start[end] = totals.min(), options[totals.argmin()]
    starts = [last_start[-1]]
    while starts[-1] > 0:
        starts.append(last_start[starts[-1]])
    return np.array(starts[::-1])
