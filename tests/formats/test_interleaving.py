import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from meshrates.formats.interleaving import interleave, separate
from meshrates.linalg.generators import canonical


@given(st.integers(1, 4), st.integers(1, 6), st.integers(0, 99))
def test_agrees_with_kronecker_products_and_comes_apart_again(count, voxels, seed):
    blocks = np.random.default_rng(seed).choice([0, 0, 1.5, -2], (count, voxels, voxels))
    matrix = interleave([sparse.csr_array(block) for block in blocks])
    units = map(np.diag, np.eye(count))
    assert np.array_equal(matrix.toarray(), sum(map(np.kron, blocks, units)))
    assert matrix.has_canonical_format
    generators, conversions = separate(matrix, count)
    assert np.array_equal([entry.toarray() for entry in generators], blocks) and conversions == 0


def test_entries_between_species_are_counted():
    assert separate(sparse.csc_array(np.ones((4, 4))), 2)[1] == 8


def test_canonical_leaves_its_argument_alone():
    matrix = sparse.csc_array(([0.0, 2.0], [1, 0], [0, 2]), shape=(2, 1))
    assert canonical(matrix).nnz == 1 and matrix.nnz == 2
