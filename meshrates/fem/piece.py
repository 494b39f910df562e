"""Slow modes and exit times on one connected piece, for FEM and for rates that stand in for it."""

from collections.abc import Callable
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
    guess: Floats | None = None  # at the slow modes

    @classmethod
    def of_rates(cls, points: Floats, volumes: Floats, matrix: Sparse, guess: Floats) -> "Piece":
        """A solver for rates that are nothing like FEM's, and take its place.

        `guess` holds slow modes on the first of the vertices.
        """
        size, rest = len(volumes), sparse.csr_array(matrix[len(guess) :, : len(guess)])
        # The others start from the mean of their neighbours.
        means = rest @ guess / np.minimum(rest.sum(axis=1), -np.finfo(float).tiny)[:, None]
        rows, no_slivers = np.arange(size), np.zeros(size, dtype=bool)
        start = np.vstack([guess, means]) if len(guess) > eigen.DENSE_SIZE else None
        return cls(rows, points, volumes, matrix, matrix, no_slivers, rows[:0], start)

    @property
    def fem_modes(self) -> Floats:
        return self.fem_eigenpairs[0]

    @property
    def has_exit(self) -> bool:
        return 0 < len(self.interior) < len(self.vertices)

    @computed_once
    def fem_exit_times(self) -> Floats:
        return self._exit_times(self.fem, self.volumes)

    def modes(self, matrix: Sparse, volumes: Floats, count: int, tolerance: float) -> Floats:
        if self._is_fem(matrix, volumes):
            return self.fem_modes[:count]
        return self._eigenpairs(matrix, volumes, self.fem_eigenpairs[1], count, tolerance)[0]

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
        return self.solver(shifted, lambda: self.shifted_multigrid(shift))

    def shifted_multigrid(self, shift: Floats) -> LinearMap:
        return multigrid_for(self.softened + sparse.diags_array(shift))

    def solver(self, shifted: Sparse, multigrid: Callable[[], LinearMap]) -> LinearMap:
        """The inverse of a shifted Laplacian, given a way to get its `shifted_multigrid`."""
        if len(self.volumes) <= DIRECT_SIZE or not is_symmetric(shifted):
            return general_solver(shifted)
        precondition = self._fitted(multigrid(), shifted, self.softened, self.on_sliver)

        def solve(b: Floats) -> Floats:
            with suppress(NotConverged):
                return conjugate_gradients(shifted.__matmul__, b, precondition, _SHIFTED_TOLERANCE)
            return general_solver(shifted)(b)

        return solve

    def fem_preconditioner(self, shift: Floats, multigrid: LinearMap) -> LinearMap:
        """An approximate inverse of FEM's K + diag(shift), from its `shifted_multigrid`."""
        shifted = sparse.csr_array(self.fem + sparse.diags_array(shift))
        return self._fitted(multigrid, shifted, self.softened, self.on_sliver)

    def _is_fem(self, matrix: Sparse, volumes: Floats) -> bool:
        return np.array_equal(volumes, self.volumes) and nearly_equal(matrix, self.fem)

    @computed_once
    def shift(self) -> float:
        """Far below the slowest mode of any likely shape. It makes K regular."""
        typical = np.median(self.softened.diagonal() / self.volumes)
        return float(_SHIFT * typical / len(self.volumes))

    @computed_once
    def reflecting_multigrid(self) -> LinearMap:
        return self.shifted_multigrid(self.shift * self.volumes)

    @computed_once
    def _absorbing(self) -> tuple[Sparse, LinearMap]:
        inner = submatrix(self.softened, self.interior)
        return inner, multigrid_for(inner)

    @computed_once
    def fem_eigenpairs(self) -> tuple[Floats, Floats]:
        start = self._smooth_guess() if self.guess is None else self.guess
        return self._eigenpairs(self.fem, self.volumes, start, MODES, MODE_TOLERANCE)

    def _eigenpairs(
        self, matrix: Sparse, volumes: Floats, start: Floats, count: int, tolerance: float
    ) -> tuple[Floats, Floats]:
        if len(volumes) <= eigen.DENSE_SIZE:
            return eigen.dense_modes(matrix, volumes, count), start
        shifted = sparse.csr_array(matrix + sparse.diags_array(self.shift * volumes))
        if is_symmetric(matrix):
            fitted = self._fitted(self.reflecting_multigrid, shifted, self.softened, self.on_sliver)
            if found := eigen.symmetric_modes(matrix, volumes, fitted, start, count, tolerance):
                return found
        return eigen.general_modes(general_solver(shifted), self.shift, volumes, count), start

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
