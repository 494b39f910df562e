"""The diffusion tensors I + Y_k of which a set of weights is the exact finite-element matrix.

Y is shaped (cells, 6), with the components xx, yy, zz, xy, yz, xz.
"""

import numpy as np

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import assembly
from meshrates.support.arrays import Floats

# Where each stored component is in the full tensor, and how often it occurs there.
ROWS, COLUMNS = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]
MULTIPLICITY = np.array([1.0, 1, 1, 2, 2, 2])

_REPRODUCTION_TOLERANCE = 1e-6
_SLIVER_ROUNDING = 1e-13


def from_witness(geometry: Geometry, witness: Floats) -> Floats:
    """Y_k = sum over the cell's edges of nu_e B_ek, with B_ek = -sym(g_i g_j^T)."""
    return assembly.witness_tensors(
        geometry.gradients, geometry.cell_edges, geometry.pairs, witness
    )


def from_edges(geometry: Geometry, change: Floats) -> Floats:
    """Tensors for a change in the weights that need no solve, but are larger than the least.

    t_e t_e^T changes only the weight of its own edge, by |T|.
    """
    spans = np.linalg.pinv(geometry.gradients[:, 1:], rtol=0).transpose(0, 2, 1)
    corners = np.pad(spans, [(0, 0), (1, 0), (0, 0)])
    t = corners[:, geometry.pairs[:, 1]] - corners[:, geometry.pairs[:, 0]]
    shares = (change / (geometry.weight_scale * geometry.lengths**2))[geometry.cell_edges]
    return np.asarray(np.einsum("kp,kpc->kc", shares, t[..., ROWS] * t[..., COLUMNS]))


def weight_changes(geometry: Geometry, tensors: Floats) -> Floats:
    """w - s = sum |T| B_ek : Y_k."""
    return _weight_changes(geometry, geometry.gradients, tensors)


def squared_norms(tensors: Floats) -> Floats:
    """||Y_k||_F^2 of each cell."""
    return np.asarray(np.einsum("kc,kc,c->k", tensors, tensors, MULTIPLICITY))


def energy(geometry: Geometry, tensors: Floats) -> float:
    """sum |T| ||Y_k||_F^2, which is nu.G nu for the tensors of a witness."""
    return float(geometry.measures @ squared_norms(tensors))


def eigenvalue_range(geometry: Geometry, tensors: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest eigenvalue of each Y_k."""
    return assembly.extreme_eigenvalues(tensors, geometry.dimension)


def reproduce(geometry: Geometry, tensors: Floats, witness: Floats | None, weights: Floats) -> bool:
    """Whether the tensors give these weights, up to rounding."""
    misfit = np.abs(geometry.fem_weights + weight_changes(geometry, tensors) - weights)
    allowed = _REPRODUCTION_TOLERANCE * geometry.weight_scale
    if (misfit <= allowed).all():
        return True
    # On a sliver, the sums cancel terms far larger than their result.
    sizes = np.abs(geometry.gradients)
    terms = -np.abs(tensors)
    if witness is not None:
        terms = assembly.witness_tensors(
            sizes, geometry.cell_edges, geometry.pairs, np.abs(witness)
        )
    return bool(
        (misfit <= allowed + _SLIVER_ROUNDING * _weight_changes(geometry, sizes, terms)).all()
    )


def _weight_changes(geometry: Geometry, gradients: Floats, tensors: Floats) -> Floats:
    return assembly.tensor_weights(
        geometry.measures,
        gradients,
        geometry.cell_edges,
        geometry.pairs,
        tensors,
        len(geometry.edges),
    )
