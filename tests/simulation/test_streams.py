import numba
import numpy as np
import pytest
from scipy import stats

from meshrates.simulation.engine import streams


def test_uniform_numbers_are_those_of_numpy():
    state = streams.stream(7, 1, 2)
    numpy = np.random.Generator(np.random.SFC64(np.random.SeedSequence(7, spawn_key=(1, 2))))
    assert [streams.uniform(state) for _ in range(100)] == numpy.random(100).tolist()


def test_each_lane_is_a_generator_of_numpy():
    lanes, numbers = np.empty(streams.LANE_WORDS, np.uint64), np.empty((10, streams.LANES))
    streams.seed_lanes(lanes, streams.stream(7))
    starts = lanes.reshape(4, -1).T.copy()
    streams.fill_uniform(lanes, numbers[:3].ravel())
    streams.fill_uniform(lanes, numbers[3:].ravel())
    for start, lane in zip(starts, numbers.T, strict=True):
        numpy = np.random.SFC64()
        numpy.state = numpy.state | {"state": {"state": start}}
        assert lane.tolist() == ((numpy.random_raw(10) >> 12) / 2**52).tolist()
    assert len(np.unique(numbers)) == numbers.size


def test_the_ziggurat_closes_at_height_one():
    widths = streams._WIDTHS
    areas = widths[1:-1] * np.diff(np.exp(-widths[1:]))
    np.testing.assert_allclose(areas, widths[0] * np.exp(-widths[1]), rtol=1e-9)


@pytest.mark.parametrize("from_uniform", [False, True])
def test_waiting_times_are_exponential_far_into_the_tail(from_uniform):
    @numba.njit
    def fill(state, out):
        for index in range(len(out)):
            if from_uniform:
                out[index] = streams.exponential_from(streams.uniform(state), state)
            else:
                out[index] = streams.exponential(state)

    sample = np.empty(4_000_000)
    fill(streams.stream(0), sample)
    edges = np.append(np.linspace(0, 11, 221), np.inf)
    expected = -np.diff(np.exp(-edges)) * len(sample)
    assert stats.chisquare(np.histogram(sample, edges)[0], expected).pvalue > 0.001
    assert sample.min() > 0
