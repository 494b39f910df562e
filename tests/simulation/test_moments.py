import statistics

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from meshrates.simulation.ensembles.moments import Moments

TOP = 2**31 - 1


def moments(counts):
    result = Moments((1, 1))
    for count in counts:
        result.add(np.array([[count]], dtype=np.int32))
    return result


@given(st.lists(st.integers(0, 5) | st.integers(TOP - 5, TOP), min_size=2, max_size=60))
@example([TOP, TOP - 1] * 20)  # in floating point, all digits of the variance would cancel
@example([TOP, 0] * 20)  # even the squared deviations pass 2^64
def test_moments_are_exact_in_any_order(counts):
    whole, merged = moments(counts), moments(counts[1::2][::-1])
    merged.merge(moments(counts[::2]))
    assert merged.mean() == whole.mean() == pytest.approx(statistics.mean(counts), rel=1e-15)
    assert merged.variance() == whole.variance()
    assert whole.variance() == pytest.approx(statistics.variance(counts), rel=1e-13)
