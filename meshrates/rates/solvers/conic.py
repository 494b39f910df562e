"""Backward errors as cone programs: in the spectral norm, or with a floor on the eigenvalues.

    minimise sum |T| ||Y_k||^2   subject to   s + C Y >= 0  (design)   or   s + C Y = w  (analysis),

and I + Y_k >= floor I if asked. These are second-order cone programs on triangles and semidefinite
programs on tetrahedra. cvxpy solves them, at a cost that limits the size of the mesh.
"""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.certificate.solution import Solution
from meshrates.fem import tensors
from meshrates.fem.geometry import Geometry
from meshrates.fem.tensors import COLUMNS, ROWS
from meshrates.rates.settings import Settings
from meshrates.support import progress
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.errors import InputError

MOST_CELLS = {1: 100_000, 2: 100_000, 3: 15_000}

_MARGIN = 1e-5  # keeps the floor when the solver's own error is removed


def check_size(cells: int, dimension: int) -> None:
    if cells > MOST_CELLS[dimension]:
        raise InputError(
            f"the spectral norm and the eigenvalue floor take at most {MOST_CELLS[dimension]:,} "
            f"cells, and there are {cells:,}. Use the Frobenius norm without a floor."
        )


def conic_solution(geometry: Geometry, settings: Settings, weights: Floats | None) -> Solution:
    """The best tensors for the given weights, or the best weights too if there are none."""
    import cvxpy as cp

    basis, scale = orthonormal_tensors(geometry), geometry.weight_scale
    y = cp.Variable(basis.shape[:2])
    relative = (geometry.fem_weights / scale) + relative_changes(geometry, basis) @ cp.vec(y, "C")
    wanted = None if weights is None else Solution(weights).symmetric_weights
    objective, constraints = _cost(cp, y, geometry, settings)
    constraints.append(relative >= 0 if wanted is None else relative == wanted / scale)
    if not _solve(cp.Problem(cp.Minimize(objective), constraints)):
        raise InputError(
            f"no tensors with eigenvalues of at least {settings.min_eigenvalue} give "
            f"{'non-negative' if weights is None else 'these'} rates on this mesh. "
            "Lower the floor, or use the method mbe."
        )
    if wanted is None:
        weights = wanted = np.where(relative.value > 1e-7, relative.value * scale, 0.0)
    assert weights is not None
    found = np.einsum("kb,kbc->kc", y.value, basis)
    misfit = wanted - geometry.fem_weights - tensors.weight_changes(geometry, found)
    return Solution(weights, tensors=found + tensors.from_edges(geometry, misfit))


def _solve(problem: Any) -> bool:
    """Whether the cvxpy problem is feasible."""
    import cvxpy as cp

    with progress.task("Solving a cone program"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the certificate measures the result in any case
        try:
            problem.solve(solver="CLARABEL", canon_backend="SCIPY")
        except cp.SolverError:
            raise InputError(
                "the cone solver failed, as it can on meshes with slivers. Use the default options."
            ) from None
    return problem.status in cp.settings.SOLUTION_PRESENT


def _cost(cp: Any, y: Any, geometry: Geometry, settings: Settings) -> tuple[Any, list[Any]]:
    roots = np.sqrt(geometry.measures / geometry.measures.mean())
    constraints = []
    if settings.min_eigenvalue is not None:
        bound = np.full(len(roots), 1 - settings.min_eigenvalue - _MARGIN)
        constraints.append(_eigenvalues_at_most(cp, -y, bound))
    if settings.norm == "frobenius":
        return cp.sum_squares(cp.multiply(roots[:, None], y)), constraints
    norms = cp.Variable(len(roots))
    constraints += [_eigenvalues_at_most(cp, y, norms), _eigenvalues_at_most(cp, -y, norms)]
    return cp.sum_squares(cp.multiply(roots, norms)), constraints


def _eigenvalues_at_most(cp: Any, y: Any, bound: Any) -> Any:
    if y.shape[1] == 1:
        return y[:, 0] <= bound
    if y.shape[1] == 3:  # a 2 x 2 tensor has the eigenvalues mean +- radius
        mean = (y[:, 0] + y[:, 1]) / 2
        return cp.SOC(bound - mean, cp.vstack([(y[:, 0] - y[:, 1]) / 2, y[:, 2] / np.sqrt(2)]))
    room = cp.reshape(bound, (-1, 1), "C") @ np.eye(3).reshape(1, 9) - y @ _unit_tensors(3).reshape(
        6, 9
    )
    return cp.reshape(room, (y.shape[0], 3, 3), "C") >> 0


def _unit_tensors(dimension: int) -> Floats:
    """An orthonormal basis of the symmetric matrices, the diagonal ones first."""
    axes = np.eye(dimension)
    sums = [
        np.outer(axes[a], axes[b]) + np.outer(axes[b], axes[a])
        for a, b in zip(ROWS, COLUMNS, strict=True)
        if b < dimension
    ]
    return np.array([matrix / np.linalg.norm(matrix) for matrix in sums])


def orthonormal_tensors(geometry: Geometry) -> Floats:
    """That basis in the tangent space of each cell, shaped (cells, basis, 6)."""
    frames = np.linalg.qr(geometry.gradients[:, 1:].transpose(0, 2, 1))[0]
    full = np.einsum("kia,nab,kjb->knij", frames, _unit_tensors(geometry.dimension), frames)
    return np.asarray(full[:, :, ROWS, COLUMNS])


def relative_changes(geometry: Geometry, basis: Floats) -> Sparse:
    """C: from the coordinates of Y to w - s, relative to `weight_scale`."""
    g_i, g_j = (geometry.gradients[:, corner] for corner in geometry.pairs.T)
    products = (g_i[..., ROWS] * g_j[..., COLUMNS] + g_j[..., ROWS] * g_i[..., COLUMNS]) / 2
    entries = -np.einsum(
        "k,kpc,knc,c->kpn", geometry.measures, products, basis, tensors.MULTIPLICITY
    )
    rows, columns = np.broadcast_arrays(
        geometry.cell_edges[:, :, None], np.arange(basis[..., 0].size).reshape(len(basis), 1, -1)
    )
    values = entries / geometry.weight_scale[rows]
    return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())))
