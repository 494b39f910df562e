"""The generator nearest to FEM's in the matrix 2-norm: a semidefinite program, for small meshes.

It conserves mass but has no detailed balance, so its steady state is wrong.
"""

import numpy as np
from scipy import sparse

from meshrates.errors import InputError
from meshrates.rates.geometry import Geometry
from meshrates.rates.methods.conic import solve_cone_program
from meshrates.support.arrays import Floats

MOST_VERTICES = {1: 400, 2: 400, 3: 150}

# The 2-norm sees only the worst spot, so that many generators are equally near. This much of the
# Frobenius norm picks the one that changes the rest of the mesh least.
_TIE_BREAK = 1e-3


def check_size(vertices: int, dimension: int) -> None:
    if vertices > MOST_VERTICES[dimension]:
        raise InputError(
            f"nearest takes at most {MOST_VERTICES[dimension]} vertices in {dimension}D, and "
            f"there are {vertices:,}. Use another method."
        )


def nearest(geometry: Geometry) -> Floats:
    """Weights (forward, back) that minimise ||D - D~||_2, with rates >= 0 on the same edges."""
    import cvxpy as cp

    count = len(geometry.vertices)
    sources, targets = geometry.edges.ravel(), geometry.edges[:, ::-1].ravel()
    rates = np.repeat(geometry.fem_weights, 2) / geometry.volumes[sources]
    unit = -rates.min()
    if unit <= 1e-12 * rates.max():
        return np.repeat(np.maximum(geometry.fem_weights, 0), 2).reshape(-1, 2)

    # A change in one rate enters its column twice: at the target, and on the diagonal.
    jumps = np.arange(len(rates))
    entries = np.r_[targets * count + sources, sources * count + sources], np.r_[jumps, jumps]
    to_matrix = sparse.csr_array(
        (np.repeat([1.0, -1.0], len(rates)), entries), (count**2, len(rates))
    )
    change = cp.Variable(len(rates))
    difference = cp.reshape(to_matrix @ change, (count, count), "C")
    objective = cp.sigma_max(difference) + _TIE_BREAK * cp.norm(change)
    solve_cone_program(cp.Problem(cp.Minimize(objective), [change >= -rates / unit]))
    changed = rates + unit * change.value
    weights = np.where(changed > 1e-7 * unit, changed, 0) * geometry.volumes[sources]
    return np.asarray(weights.reshape(-1, 2))
