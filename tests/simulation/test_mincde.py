import numpy as np
import pytest

from benchmarks.kymograph import bound_mind, swings


@pytest.mark.slow
def test_mind_oscillates_from_pole_to_pole():
    result, counts = bound_mind(end=150)
    _, crossings = swings(result, counts)
    assert len(crossings) >= 5
    assert 30 < 2 * np.diff(crossings).mean() < 60  # Huang et al. find about 40 s
    totals = dict(zip(result.species, result.counts.sum(axis=2).T, strict=True))
    assert np.ptp(totals["MinE"] + totals["MinDE"]) == 0
    assert np.ptp(totals["MinD_ADP"] + totals["MinD_ATP"] + counts.sum(axis=1)) == 0
