"""The slow modes and the life under binding that quadratic elements give on one connected piece."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrates.fem.piece import MODES, Piece
from meshrates.fem.quadratic_space import QuadraticSpace
from meshrates.fem.slivers import outstanding_cells
from meshrates.fem.wall import STRENGTH, BindingWall
from meshrates.linalg import pencil
from meshrates.linalg.block_kernels import BLOCK
from meshrates.linalg.direct import symmetric_solver
from meshrates.linalg.eigen import DENSE_SIZE
from meshrates.linalg.krylov import LinearMap, NotConverged, conjugate_gradients
from meshrates.linalg.laplacians import submatrix
from meshrates.mesh.topology import local_edges, vertex_shares
from meshrates.support.arrays import Floats, Ints
from meshrates.support.threads import computed_once

# Of the modes and the life. The first is a third of what the total error may be off by; smaller
# problems, which can afford it, get more digits.
LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE, LARGE_SIZE = 1.5e-4, 1e-5, 200_000
MOST_FACTORISED = 200_000  # unknowns, should the iteration fail


@dataclass(frozen=True, eq=False)
class QuadraticPiece:
    """`constants` and `flatness` are those of each of the `cells`."""

    linear: Piece
    cells: QuadraticSpace
    boundary: QuadraticSpace
    constants: Floats
    flatness: Floats

    @property
    def modes(self) -> Floats:
        return self._eigenpairs[0]

    @property
    def activity(self) -> Floats:
        """At each vertex, the sum over the normalised modes of D |grad u|^2 / l."""
        (values, shapes), cells = self._eigenpairs, self.cells
        corners, energy = cells.unknowns[:, : cells.corners], np.zeros(len(cells.measures))
        for weights, (a, b) in zip(cells.weights.T, local_edges(cells.corners), strict=True):
            energy += weights * (
                (shapes[corners[:, a]] - shapes[corners[:, b]]) ** 2 @ (1 / values)
            )
        sums = [
            vertex_shares(corners, size, self._vertices) for size in (abs(energy), cells.measures)
        ]
        return sums[0] / sums[1]

    @computed_once
    def wall(self) -> BindingWall | None:
        """As linear elements see it. None on a closed surface."""
        if not len(self.boundary.measures):
            return None
        volume, area = self.cells.measures.sum(), self.boundary.measures.sum()
        diffusion = self.constants @ self.cells.measures / volume
        kappa = STRENGTH * diffusion * area / ((self.cells.corners - 1) * volume)
        return BindingWall(self.linear, self.boundary.integrals()[: self._vertices], float(kappa))

    @computed_once
    def life(self) -> float:
        """The mean time until a molecule binds to the `wall`."""
        assert self.wall is not None
        wall, load = self.wall, self._integrals
        binding = wall.kappa * self.boundary.mass()
        if self._vertices > DENSE_SIZE:
            linear = self.linear.fem_preconditioner(wall.kappa * wall.areas, wall.preconditioner)
            well_mixed = np.zeros(len(load))
            well_mixed[: self._vertices] = self.cells.measures.sum() / (
                wall.kappa * wall.areas.sum()
            )

            def multiply(u: Floats) -> Floats:
                return np.asarray(self.cells.stiffness_product(u) + binding @ u)

            precondition = self._preconditioner(linear, binding.diagonal())
            with suppress(NotConverged):
                tolerance = math.sqrt(self._tolerance)
                u = conjugate_gradients(multiply, load, precondition, tolerance, well_mixed)
                # Unlike load.u, this is off by only the square of the solver's error.
                return float(u @ (2 * load - multiply(u)) / self.cells.measures.sum())
        solution = symmetric_solver(self._stiffness() + binding)(load)
        return float(load @ solution / self.cells.measures.sum())

    @property
    def _vertices(self) -> int:
        return len(self.linear.vertices)

    @property
    def _tolerance(self) -> float:
        return max(LOOSEST_TOLERANCE * min(self.cells.size / LARGE_SIZE, 1), TIGHTEST_TOLERANCE)

    @computed_once
    def _integrals(self) -> Floats:
        return self.cells.integrals()

    @computed_once
    def _eigenpairs(self) -> tuple[Floats, Floats]:
        """The modes, and their values at the vertices."""
        count, found = min(MODES, self._vertices - 1), None
        if self._vertices > DENSE_SIZE:
            with suppress(NotConverged):
                found = self._iterated(count)
        if found is None:
            shift = self.linear.fem_modes[0] / 2
            found = pencil.direct_modes(self._stiffness(), self.cells.mass(), shift, count)
        return found[0], found[1][: self._vertices].copy()

    def _iterated(self, count: int) -> tuple[Floats, Floats]:
        """From the linear modes, which lack little but the bubbles."""
        linear, shares = self.linear, self._integrals / self.cells.measures.sum()

        def without_constant(block: Floats) -> Floats:
            block[: self._vertices] -= shares @ block
            return block

        start = np.zeros((self.cells.size, BLOCK))
        start[: self._vertices] = linear.fem_eigenpairs[1]
        hats = linear.fem_preconditioner(linear.shift * linear.volumes, linear.reflecting_multigrid)
        precondition = self._preconditioner(hats, 0.0)
        return pencil.iterated_modes(
            self.cells.products,
            lambda residuals: without_constant(precondition(residuals)),
            without_constant(start),
            count,
            self._tolerance,
        )

    def _preconditioner(self, hats: LinearMap, shift: Floats | float) -> LinearMap:
        """Hats and bubbles apart: the angle between them is bounded on any shape of cell.

        The bubbles' diagonal suffices, except on slivers, which tie their edges together.
        """
        inverse, (tied, solve_tied) = 1 / (self._diagonal + shift), self._tied_bubbles

        def precondition(residual: Floats) -> Floats:
            correction = residual * inverse.reshape(-1, *[1] * (residual.ndim - 1))
            correction[: self._vertices] = hats(residual[: self._vertices])
            correction[tied] = solve_tied(residual[tied])
            return correction

        return precondition

    @computed_once
    def _diagonal(self) -> Floats:
        return self.cells.stiffness_diagonal()

    @computed_once
    def _tied_bubbles(self) -> tuple[Ints, LinearMap]:
        unknowns = self.cells.unknowns
        is_tied = np.zeros(self.cells.size, dtype=bool)
        is_tied[unknowns[outstanding_cells(self.flatness), self.cells.corners :]] = True
        if not len(tied := np.flatnonzero(is_tied)):
            return tied, np.asarray
        around = np.flatnonzero(is_tied[unknowns].any(axis=1))
        return tied, symmetric_solver(submatrix(self.cells.stiffness(around), tied))

    def _stiffness(self) -> sparse.csr_array:
        if self.cells.size > MOST_FACTORISED:
            raise NotConverged("the quadratic problem is too large to factorise")
        return self.cells.stiffness()
