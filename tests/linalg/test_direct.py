import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from meshrates.linalg.direct import lu_solver, symmetric_solver

RANDOM = np.random.default_rng(0)
MATRIX = sparse.random_array((40, 40), density=0.2, rng=RANDOM)
CASES = {
    "pivoted": (lu_solver, MATRIX + sparse.eye_array(40, k=1) + sparse.eye_array(40, k=-39)),
    "symmetric": (symmetric_solver, MATRIX @ MATRIX.T + sparse.eye_array(40)),
}


@pytest.mark.parametrize("shape", [(40,), (40, 8)])
@pytest.mark.parametrize(("solver", "matrix"), CASES.values(), ids=CASES)
def test_the_solution_is_that_of_a_dense_solve(solver, matrix, shape):
    right_side = np.asfortranarray(np.random.default_rng(1).normal(size=shape))
    solution = solver(matrix)(right_side)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix.toarray(), right_side), rtol=1e-9)


@pytest.mark.parametrize(("solver", "matrix"), CASES.values(), ids=CASES)
def test_nothing_of_superlu_is_kept_for_another_thread_to_free(solver, matrix):
    kept = [cell.cell_contents for cell in solver(matrix).__closure__]
    assert not any(isinstance(getattr(item, "base", item), SuperLU) for item in kept)
