"""The Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson, 2008).

Its criterion: at each time, Z of the mean within 3 and Y of the variance within 5. A correct
simulator misses now and then, so one miss passes. After more, the case is run again, and passes if
they do not come back at the same times.

Y has standard deviation 1 only for normal counts. In case 3 most runs die out, and it reaches 6.9,
so that a perfect simulator would miss half the time. There we divide Y by its exact standard
deviation, and test the whole distribution as well.
"""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import meshrates
from fixtures.chains import all_runs
from meshrates.api.simulate import simulate
from tests.helpers import shared

CASES = sorted({*range(1, 25), 26, 30, 34, 36, 37, 39} - {4, 15, 18, 19})


def dying_out(time):
    """Case 3 exactly (Kendall): the chances of each count, from 100 with birth 1 and death 1.1."""
    growth = np.exp(-0.1 * time)
    ratio = (1 - growth) / (1.1 - growth)
    extinct = 1.1 * ratio
    of_one = np.append(extinct, (1 - extinct) * (1 - ratio) * ratio ** np.arange(511))
    return np.fft.irfft(np.fft.rfft(of_one) ** 100).clip(0)


def spread_of_y(chances):
    deviations = np.arange(len(chances)) - chances @ np.arange(len(chances))
    return np.sqrt((chances @ deviations**4 / (chances @ deviations**2) ** 2 - 1) / 2)


def misses(case, runs, seed):
    folder = shared(f"dsmts/{case:05}")
    lines = (folder / f"{case:05}-settings.txt").read_text().splitlines()
    settings = dict(line.partition(":")[::2] for line in lines)
    assert (settings["meanRange"].strip(), settings["sdRange"].strip()) == ("(-3, 3)", "(-5, 5)")
    expected = np.genfromtxt(folder / f"{case:05}-results.csv", delimiter=",", names=True)
    end = float(settings["duration"])
    source = folder / f"{case:05}-sbml-l3v1.xml"
    result = simulate(source, runs=runs, seed=seed, end=end, step=end / int(settings["steps"]))
    found = set()
    for name in settings["variables"].replace(",", " ").split():
        mu, sigma = expected[f"{name}mean"], expected[f"{name}sd"]
        index = result.species.index(name)
        mean, variance = result.mean[:, index, 0], result.variance[:, index, 0]
        fixed = sigma == 0
        assert np.array_equal(mean[fixed], mu[fixed]) and not variance[fixed].any()
        sigma = np.where(fixed, np.nan, sigma)
        z = np.sqrt(runs) * (mean - mu) / sigma
        y = np.sqrt(runs / 2) * ((variance * (1 - 1 / runs) + (mean - mu) ** 2) / sigma**2 - 1)
        if case == 3:
            y[1:] /= [spread_of_y(dying_out(time)) for time in result.times[1:]]
        found |= {(name, "Z", int(time)) for time in np.flatnonzero(abs(z) >= 3)}
        found |= {(name, "Y", int(time)) for time in np.flatnonzero(abs(y) >= 5)}
    return found


def check(case, runs):
    first = misses(case, runs, seed=case)
    if len(first) > 1:
        assert not first & misses(case, runs, seed=1000 + case)


@pytest.mark.parametrize("case", [1, 20, 30, 37])
def test_one_case_of_each_family(case):
    check(case, 1000)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_case(case):
    check(case, 10_000)


@pytest.mark.slow
def test_the_whole_distribution_of_the_case_that_dies_out():
    model = meshrates.load(shared("dsmts/00003/00003-sbml-l3v1.xml"))
    finals = all_runs(dataclasses.replace(model, times=np.array([0, 50.0])), 20_000)[:, -1, 0]
    assert spread_of_y(dying_out(50)) == pytest.approx(6.9, abs=0.05)
    starts = [0, 1, 2, 4, 8, 16, 24, 32, 48, 64]
    observed = np.add.reduceat(np.bincount(finals, minlength=512), starts)
    expected = np.add.reduceat(dying_out(50), starts) * len(finals)
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_no_case_is_left_out():
    assert sorted(int(path.name) for path in shared("dsmts").iterdir() if path.is_dir()) == CASES
