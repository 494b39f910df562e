"""Slow modes and exit times on one connected piece, for FEM and for rates that stand in for it."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrates.linalg import eigen
from meshrates.linalg.block_kernels import BLOCK
from meshrates.linalg.direct import with_exact_spots
from meshrates.linalg.krylov import LinearMap, NotConverged, conjugate_gradients
from meshrates.linalg.laplacians import (
    DIRECT_SIZE,
    general_solver,
    is_symmetric,
    multigrid_for,
    submatrix,
)
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.threads import computed_once

MODES = 5
# Relative errors of the solvers: a tenth or less of what `verify` allows the figures.
MODE_TOLERANCE = EXIT_TOLERANCE = _SHIFTED_TOLERANCE = 1e-7
_ROUNDING = 1e-12  # of a row's diagonal: matrices that differ by no more are the same
_SHIFT = 1e-2  # of a typical exit rate over the number of voxels
# Multigrid stalls on rows whose diagonal is this many times that which it was built for. They are
# solved exactly, as long as they are few enough for that to stay cheap.
_MISFIT, _MOST_MISFITS = 20, 5000
_WAVES, _WAVE_NUMBER = 16, 2  # twice the block size; about half a period across the mesh
_NOISE = 1e-3  # keeps the starting vectors independent where the waves are not


@dataclass(frozen=True, eq=False)
class Piece:
    """All matrices are Laplacians K on this piece's vertices.

    One multigrid hierarchy, of FEM with its slivers softened, serves every symmetric matrix.
    """

    vertices: Ints
    points: Floats
    volumes: Floats
    fem: Sparse
    softened: Sparse
    on_sliver: Bools
    interior: Ints

    @property
    def fem_modes(self) -> Floats:
        return self._fem_eigenpairs[0]

    @property
    def has_exit(self) -> bool:
        return 0 < len(self.interior) < len(self.vertices)

    @computed_once
    def fem_exit_times(self) -> Floats:
        return self._exit_times(self.fem, self.volumes)

    def modes(self, matrix: Sparse, volumes: Floats, count: int, tolerance: float) -> Floats:
        if self._is_fem(matrix, volumes):
            return self.fem_modes[:count]
        return self._eigenpairs(matrix, volumes, self._fem_eigenpairs[1], count, tolerance)[0]

    def exit_time_error(self, matrix: Sparse, volumes: Floats) -> float:
        """Relative, in the volume-weighted L2 norm."""
        if self._is_fem(matrix, volumes):
            return 0.0
        exact, weights = self.fem_exit_times, self.volumes[self.interior]
        difference = self._exit_times(matrix, volumes, exact) - exact
        return float(np.sqrt(weights @ difference**2 / (weights @ exact**2)))

    def shifted_solver(self, matrix: Sparse, shift: Floats) -> LinearMap:
        """The inverse of K + diag(shift)."""
        shifted = sparse.csr_array(matrix + sparse.diags_array(shift))
        if len(self.volumes) <= DIRECT_SIZE or not is_symmetric(matrix):
            return general_solver(shifted)
        base = multigrid_for(self.softened + sparse.diags_array(shift))
        precondition = self._fitted(base, shifted, self.softened, self.on_sliver)
        return lambda b: conjugate_gradients(
            shifted.__matmul__, b, precondition, _SHIFTED_TOLERANCE
        )

    def _is_fem(self, matrix: Sparse, volumes: Floats) -> bool:
        return np.array_equal(volumes, self.volumes) and nearly_equal(matrix, self.fem)

    @computed_once
    def _shift(self) -> float:
        """Far below the slowest mode of any likely shape. It makes K regular."""
        typical = np.median(self.softened.diagonal() / self.volumes)
        return float(_SHIFT * typical / len(self.volumes))

    @computed_once
    def _reflecting_multigrid(self) -> LinearMap:
        return multigrid_for(self.softened + sparse.diags_array(self._shift * self.volumes))

    @computed_once
    def _absorbing(self) -> tuple[Sparse, LinearMap]:
        inner = submatrix(self.softened, self.interior)
        return inner, multigrid_for(inner)

    @computed_once
    def _fem_eigenpairs(self) -> tuple[Floats, Floats]:
        return self._eigenpairs(self.fem, self.volumes, self._smooth_guess(), MODES, MODE_TOLERANCE)

    def _eigenpairs(
        self, matrix: Sparse, volumes: Floats, start: Floats, count: int, tolerance: float
    ) -> tuple[Floats, Floats]:
        if len(volumes) <= eigen.DENSE_SIZE:
            return eigen.dense_modes(matrix, volumes, count), start
        shifted = sparse.csr_array(matrix + sparse.diags_array(self._shift * volumes))
        if is_symmetric(matrix):
            fitted = self._fitted(
                self._reflecting_multigrid, shifted, self.softened, self.on_sliver
            )
            if found := eigen.symmetric_modes(matrix, volumes, fitted, start, count, tolerance):
                return found
        return eigen.general_modes(general_solver(shifted), self._shift, volumes, count), start

    def _exit_times(self, matrix: Sparse, volumes: Floats, start: Floats | None = None) -> Floats:
        """K u = V on the interior vertices, with u = 0 on the boundary."""
        inner, volumes = submatrix(matrix, self.interior), volumes[self.interior]
        if is_symmetric(inner):
            softened, multigrid = self._absorbing
            fitted = self._fitted(multigrid, inner, softened, self.on_sliver[self.interior])
            with suppress(NotConverged):
                return conjugate_gradients(inner.__matmul__, volumes, fitted, EXIT_TOLERANCE, start)
        return general_solver(inner)(volumes)

    @staticmethod
    def _fitted(base: LinearMap, matrix: Sparse, softened: Sparse, on_sliver: Bools) -> LinearMap:
        """`base`, corrected where `matrix` is far from the one that it was built for."""
        mismatch = np.abs(
            np.log(np.abs(matrix.diagonal() / softened.diagonal()) + np.finfo(float).tiny)
        )
        unusual = np.flatnonzero(mismatch > np.median(mismatch) + np.log(_MISFIT))[:_MOST_MISFITS]
        spots = np.union1d(np.flatnonzero(on_sliver), unusual)
        if len(spots) == len(on_sliver):  # the exact solve would be of a singular matrix
            spots = spots[1:]
        return with_exact_spots(base, spots, matrix[spots])

    def _smooth_guess(self) -> Floats:
        """Random long waves, so that no symmetry of the shape can hide a mode."""
        random = np.random.default_rng(0)
        scaled = (self.points - self.points.mean(axis=0)) / np.ptp(self.points, axis=0).max()
        directions = random.normal(0, _WAVE_NUMBER, (3, _WAVES))
        waves = np.cos(scaled @ directions + random.uniform(0, 7, _WAVES))
        noise = random.normal(0, _NOISE, (len(scaled), BLOCK))
        return np.asarray(waves @ random.normal(size=(_WAVES, BLOCK)) + noise)


def nearly_equal(left: Sparse, right: Sparse) -> bool:
    """Whether two Laplacians differ only by rounding."""
    scale = np.abs(right.diagonal())
    if not (np.abs(left.diagonal() - right.diagonal()) <= _ROUNDING * scale).all():
        return False
    return bool((abs(left - right).sum(axis=1) <= _ROUNDING * scale).all())
