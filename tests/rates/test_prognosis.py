import pytest

from meshrates.rates.prognosis import stop_if_hopeless
from meshrates.rates.settings import Settings
from meshrates.support.errors import CheckFailed


def judge(history, most):
    size, error = history[-1]
    by_law = size * (error / 0.01) ** 1.5
    stop_if_hopeless(
        "m", Settings.of(accuracy=0.01, max_voxels=most), history, by_law, trusted=True
    )


@pytest.mark.parametrize(("most", "stops"), [(50_000, True), (500_000, False)])
def test_a_slow_pace_stops_it_only_far_from_the_limit(most, stops):
    """Ten times the voxels halve the error, so that a quarter of it takes a hundred times."""
    history = [(1000, 0.08), (10_000, 0.04)]
    if stops:
        with pytest.raises(CheckFailed, match="about 1,000,000 voxels"):
            judge(history, most)
    else:
        judge(history, most)


def test_an_error_that_does_not_fall_stops_it():
    with pytest.raises(CheckFailed, match=r"does not fall\. Start from a finer mesh"):
        judge([(1000, 0.02), (5000, 0.021)], 500_000)
