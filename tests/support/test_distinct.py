import numpy as np
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from meshrates.support.distinct import distinct


@given(arrays(np.int8, array_shapes(min_side=0)))
def test_it_gives_what_numpy_gives(indices):
    np.testing.assert_array_equal(distinct(indices), np.unique(indices), strict=True)
