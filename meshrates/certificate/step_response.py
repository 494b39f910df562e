"""The error over time as a sharp pattern spreads: the paper's tanh(20 x) tanh(20 y) + 1."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg, sparse

from meshrates.certificate.moment import nearest_vertices
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.piece import Piece
from meshrates.support.arrays import Floats, Sparse

KRYLOV_STEPS = 30


class StepResponse:
    """FEM's response, from a thousandth of the slowest relaxation time to five times it.

    `times` are for diffusion constant 1.
    """

    def __init__(self, reference: LinearReference) -> None:
        self._reference = reference
        slowest = min(piece.fem_modes[0] for piece in reference.pieces)
        self.times = np.geomspace(1e-3, 5, 25) / slowest
        self._exact = [self._evolve(piece, piece.fem, piece.volumes) for piece in reference.pieces]

    def errors(self, matrix: Sparse, volumes: Floats | None = None) -> Floats:
        """The relative L2 error at each time. The volumes are the reference's unless given."""
        volumes = self._reference.volumes if volumes is None else volumes
        return self._errors(
            self._evolve(piece, block, volumes[piece.vertices])
            for piece, block in self._reference.by_piece(matrix)
        )

    def errors_on_cells(self, solvers: Iterable[Piece]) -> Floats:
        """The same at the vertices, for the solvers that `on_voronoi_cells` gives."""
        return self._errors(
            self._evolve(piece, own.fem, own.volumes, own)
            for piece, own in zip(self._reference.pieces, solvers, strict=True)
        )

    def _errors(self, responses: Iterable[Floats]) -> Floats:
        difference = size = np.zeros(len(self.times))
        for piece, ours, exact in zip(self._reference.pieces, responses, self._exact, strict=True):
            difference = difference + (ours - exact) ** 2 @ piece.volumes
            size = size + exact**2 @ piece.volumes
        return np.asarray(np.sqrt(difference / size))

    def _evolve(
        self, piece: Piece, matrix: Sparse, volumes: Floats, solver: Piece | None = None
    ) -> Floats:
        """V c' = -K^T c at all times, by Arnoldi's method on (K^T + shift V)^-1 V."""
        shift = 1 / np.sqrt(self.times[0] * self.times[-1])
        solve = (solver or piece).shifted_solver(sparse.csr_array(matrix.T), shift * volumes)
        start = pattern(self._reference.points)[piece.vertices] + 1e-12
        molecules = start @ piece.volumes
        if solver is not None:  # it has more voxels, which start as their nearest vertex does
            start = start[nearest_vertices(solver.points, piece.points)]
        start *= molecules / (start @ volumes)  # as many molecules in other voxels
        norm = np.sqrt(start**2 @ volumes)
        steps = min(KRYLOV_STEPS, len(start))
        basis, hessenberg = np.zeros((steps + 1, len(start))), np.zeros((steps + 1, steps))
        basis[0] = start / norm
        for k in range(steps):
            following = solve(volumes * basis[k])
            for _ in range(2):  # the second pass restores orthogonality
                shares = basis[: k + 1] @ (volumes * following)
                following -= shares @ basis[: k + 1]
                hessenberg[: k + 1, k] += shares
            hessenberg[k + 1, k] = np.sqrt(following**2 @ volumes)
            if hessenberg[k + 1, k] < 1e-10 / shift:
                steps = k + 1
                break
            basis[k + 1] = following / hessenberg[k + 1, k]
        rates = np.linalg.inv(hessenberg[:steps, :steps]) - shift * np.eye(steps)
        coefficients = linalg.expm(-self.times[:, None, None] * rates)[:, :, 0]
        return np.asarray(norm * coefficients @ basis[:steps, : len(piece.vertices)])


def pattern(points: Floats) -> Floats:
    """The paper's initial state, with x and y from -1/2 to 1/2 along the two longest axes."""
    extent = np.ptp(points, axis=0)
    axes = np.argsort(-np.round(extent / extent.max(), 1), kind="stable")[:2]
    axes = axes[extent[axes] > 1e-9 * extent.max()]
    scaled = (points[:, axes] - points[:, axes].min(axis=0)) / extent[axes] - 0.5
    return np.asarray(np.tanh(20 * scaled).prod(axis=1) + 1)
