import numpy as np
import pytest
from scipy import stats

from fixtures import models
from fixtures.chains import chain
from meshrates.api.sample_hitting_times import sample_hitting_times
from meshrates.support.errors import InputError
from tests.oracles import mean_hitting_time


@pytest.mark.parametrize(("dimension", "target"), [(2, 0), (3, 62), (3, 124)])
def test_sampled_times_match_the_computed_mean(dimension, target):
    species = models.diffusion(dimension, 4).species[0]
    times = sample_hitting_times(species.generator, species.volumes, target, samples=10_000)
    exact = mean_hitting_time(species.generator, species.volumes, target)
    assert abs(times.mean() - exact) < 3.5 * stats.sem(times) < 0.05 * exact


def test_between_two_targets_the_wait_is_exponential():
    species = chain([1, 2, 1], {"A": (3.0, [0, 0, 0])}).species[0]
    times = sample_hitting_times(species.generator, species.volumes, [0, 2], seed=1)
    assert np.mean(times == 0) == pytest.approx(0.5, abs=0.02)
    assert stats.kstest(times[times > 0], stats.expon(scale=1 / 3).cdf).pvalue > 0.001
    again = sample_hitting_times(species.generator, species.volumes, [0, 2], seed=1)
    assert np.array_equal(times, again)


def test_a_species_in_part_of_the_mesh_has_targets_only_there():
    species = models.compartments().species[0]
    inside, outside = np.argmax(species.volumes), np.argmin(species.volumes)
    assert sample_hitting_times(species.generator, species.volumes, inside, samples=50).max() > 0
    with pytest.raises(InputError, match="never reach"):
        sample_hitting_times(species.generator, species.volumes, outside)


@pytest.mark.parametrize("target", [-1, 3, 0.5, []])
def test_a_target_must_be_a_voxel(target):
    species = chain([1, 2, 1], {"A": (3.0, [0, 0, 0])}).species[0]
    with pytest.raises(InputError, match="from 0 to 2"):
        sample_hitting_times(species.generator, species.volumes, target)
