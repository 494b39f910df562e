import numpy as np
import pytest

from meshrates.fem.quadratic_space import QuadraticSpace


@pytest.mark.parametrize("corners", [2, 3, 4])
def test_the_compiled_products_are_those_of_the_assembled_matrices(corners):
    random, edges = np.random.default_rng(0), corners * (corners - 1) // 2
    unknowns = np.argsort(random.random((20, 30)))[:, : corners + edges].astype(np.int32)
    space = QuadraticSpace(unknowns, random.normal(size=(20, edges)), random.random(20), 30)
    x = random.normal(size=(30, 8))
    expected = space.stiffness() @ x, space.mass() @ x
    np.testing.assert_allclose(space.products(x), expected, atol=1e-12)
    np.testing.assert_allclose(
        space.stiffness_product(x[:, 0].copy()), expected[0][:, 0], atol=1e-12
    )
