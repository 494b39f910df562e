"""The spurious drift that a change in the weights gives to molecules, and its size.

    r = R (w - s),  (R x)_i = sum_j x_ij (x_j - x_i),      ||P Y||^2 = r.A^+ r,  A = R G R^T.

P Y is the part of the tensors that is a symmetric gradient. A is the strain energy of linear
elasticity, the integral of eps(u):eps(v).
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import assembly
from meshrates.fem.kernels import strain as kernels
from meshrates.fem.slivers import soften_slivers
from meshrates.linalg.direct import with_exact_spots
from meshrates.linalg.krylov import MAX_STEPS, LinearMap, conjugate_gradients
from meshrates.linalg.multigrid import Multigrid
from meshrates.support.arrays import Floats, Sparse

_RIGID_MOTION_SHIFT = 1e-9  # makes the preconditioner's matrix definite
_TOLERANCE = 3e-3  # of the field; the size is off by only its square
_ROUGH_STEPS = 2


class Drift:
    """Vector fields are flat arrays, with three entries for each vertex."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry

    def of(self, change: Floats) -> Floats:
        """R change."""
        return kernels.drift_of(self.geometry.points, self.geometry.edges, change).ravel()

    def witness(self, field: Floats) -> Floats:
        """R^T field."""
        return kernels.stretches(self.geometry.points, self.geometry.edges, field.reshape(-1, 3))

    def weights(self, field: Floats) -> Floats:
        """G R^T field."""
        geometry = self.geometry
        return kernels.strain_weights(
            geometry.measures,
            geometry.gradients,
            geometry.cells,
            geometry.cell_edges,
            field.reshape(-1, 3),
            len(geometry.edges),
        )

    def multiply(self, field: Floats) -> Floats:
        """A field."""
        return self.of(self.weights(field))

    def size(self, change: Floats, start: Floats | None = None, *, rough: bool = False) -> float:
        """||P Y|| / sqrt(|Omega|), on the scale of eta. `start` is a guess at A^+ r.

        A `rough` size is a lower bound from a few steps.
        """
        drift, steps = self.of(change), _ROUGH_STEPS if rough else MAX_STEPS
        field = conjugate_gradients(
            self.multiply, drift, self.precondition, _TOLERANCE, start, steps, best_effort=rough
        )
        energy = 2 * drift @ field - field @ self.multiply(field)
        return float(np.sqrt(max(float(energy), 0) / self.geometry.measure))

    @cached_property
    def precondition(self) -> LinearMap:
        """An approximation of A^+."""
        measures, stiff_vertices = soften_slivers(self.geometry)
        multigrid = Multigrid(self._half_matrix(measures), _rigid_motions(self.geometry.points))
        if not len(stiff_vertices):
            return multigrid
        spots = (3 * stiff_vertices[:, None] + np.arange(3)).ravel()
        half = self._half_matrix(self.geometry.measures).tocsr()
        return with_exact_spots(multigrid, spots, half[spots] + half[:, spots].T)

    def _half_matrix(self, measures: Floats) -> Sparse:
        geometry, count = self.geometry, len(self.geometry.vertices)
        i, j = geometry.edges.T
        rows = np.concatenate([np.maximum(i, j), np.arange(count)])
        columns = np.concatenate([np.minimum(i, j), np.arange(count)])
        indptr, order = assembly.incidence(rows, count)
        place = np.empty(len(rows), dtype=np.int64)
        place[order] = np.arange(len(rows))
        diagonal = place[len(i) :]
        blocks = kernels.strain_blocks(
            measures,
            geometry.gradients,
            geometry.cells,
            geometry.cell_edges,
            place[: len(i)],
            diagonal,
        )
        # The size of a diagonal block, were all its cells well shaped.
        sizes = np.bincount(geometry.edges.ravel(), np.repeat(geometry.weight_scale, 2), count)
        extra = _RIGID_MOTION_SHIFT * np.eye(3)
        if geometry.normal is not None:  # nothing else holds a flat mesh in its plane
            extra += np.outer(geometry.normal, geometry.normal)
        blocks[diagonal] += sizes[:, None, None] * extra
        return sparse.bsr_array((blocks, columns[order].astype(np.int32), indptr.astype(np.int32)))


def _rigid_motions(points: Floats) -> Floats:
    centred = (points - points.mean(axis=0)) / np.ptp(points)
    motions = np.zeros((len(points), 3, 6))
    motions[:, :, :3] = np.eye(3)
    for axis in range(3):
        motions[:, :, 3 + axis] = np.cross(np.eye(3)[axis], centred)
    return motions.reshape(-1, 6)
