import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from meshrates.linalg.generators import jumps_of
from meshrates_adapters import rounding


def random_generator(seed, voxels=30):
    random = np.random.default_rng(seed)
    rates = random.lognormal(0, 3, (voxels, voxels)) * (random.random((voxels, voxels)) < 0.5)
    np.fill_diagonal(rates, 0)
    return sparse.csc_array(rates - np.diag(rates[::-1].sum(axis=0)))


@given(st.integers(0, 99), st.floats(1e-15, 1e9))
def test_last_bits_undo_a_division_and_a_new_sum(seed, constant):
    generator = random_generator(seed) * 0.7
    stored = jumps_of(generator) / constant * constant
    assert rounding.rebuilds(stored, jumps_of(generator))
    rebuilt = rounding.generator_from(stored, rounding.last_bits(stored, generator))
    assert np.array_equal(rebuilt.toarray(), generator.toarray())


def test_last_bits_cannot_hide_a_change():
    generator = random_generator(0)
    changed = jumps_of(generator) * (1 + 1e-10)
    assert not rounding.rebuilds(changed, jumps_of(generator))
    rebuilt = rounding.generator_from(changed, rounding.last_bits(changed, generator))
    assert rebuilt.toarray() == pytest.approx(generator.toarray() * (1 + 1e-10), rel=1e-12)
    with pytest.raises(ValueError, match="more than rounding"):
        rounding.generator_from(changed, np.full(changed.nnz + 30, -(10**6)))


@pytest.mark.parametrize(
    ("first", "destinations"),
    [([0, 1, 2], [1, 2]), ([0, 1, 2], [-1, 0]), ([0, 3, 2], [1, 0]), ([0, 1, 3], [1, 0]), ([], [])],
)
def test_indices_are_checked_before_scipy_trusts_them(first, destinations):
    with pytest.raises(ValueError, match="do not describe jumps"):
        rounding.jumps_from_arrays(np.array(first, int), np.array(destinations, int), np.ones(2))
