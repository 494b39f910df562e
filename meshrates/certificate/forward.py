"""Forward errors: rates measured against plain lumped FEM on the same cells, piece by piece."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrates.certificate.piece import MODE_TOLERANCE, MODES, Piece, nearly_equal
from meshrates.linalg.laplacians import laplacian, links, submatrix
from meshrates.mesh.topology import boundary_facets
from meshrates.rates.geometry import Geometry, spatial_order
from meshrates.rates.kernels.assembly import edge_sums
from meshrates.rates.methods.nnfem import nnfem
from meshrates.rates.slivers import soften_slivers
from meshrates.support import progress
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.threads import computed_once, in_background


@dataclass(frozen=True)
class ForwardErrors:
    """Of the worst piece in each case. The modes are those of the piece with `mode_error`."""

    slowest_mode_error: float
    mode_error: float
    exit_time_error: float | None
    modes: Floats
    fem_modes: Floats

    @property
    def combined(self) -> float:
        return math.hypot(self.mode_error, self.exit_time_error or 0.0)


class Reference:
    """Plain FEM on geometries that share a mesh, each with its share of the diffusion constant.

    Matrices and vectors here follow `vertices`. `volumes`, if given, are over the whole mesh and
    replace those of the cells.
    """

    def __init__(
        self, parts: Sequence[tuple[Geometry, float]], volumes: Floats | None = None
    ) -> None:
        self.geometries = [geometry for geometry, _ in parts]
        self.shares = [share for _, share in parts]
        self.vertices, self.points = _union(self.geometries)
        self._position = np.zeros(self.vertices.max() + 1, dtype=np.int64)
        self._position[self.vertices] = np.arange(len(self.vertices))
        self.volumes = self._volumes(self.geometries) if volumes is None else volumes[self.vertices]
        self._measured: list[tuple[Sparse, ForwardErrors]] = []
        self._pieces: Future[list[Piece]] = in_background(self._split)

    @property
    def pieces(self) -> list[Piece]:
        return self._pieces.result()

    @computed_once
    def interior(self) -> Bools:
        """The vertices that are not on the boundary."""
        cells = self.cells_by_part()
        interior = np.ones(len(self.vertices), dtype=bool)
        interior[boundary_facets(cells[0] if len(cells) == 1 else np.concatenate(cells))] = False
        return interior

    def cells_by_part(self) -> list[Ints]:
        """Each geometry's cells before any flips, as positions in `vertices`."""
        return [self._position[one.vertices][one.original.cells] for one in self.geometries]

    def prepare(self) -> None:
        """Solve FEM's own problems in the background, while the caller finds the weights."""
        in_background(lambda: [self.fem_exit_times, self.clipping_error])

    def matrix(self, weights: Sequence[Floats]) -> Sparse:
        """The Laplacian K of the unit weights of each geometry."""
        return self._matrix(self.geometries, weights)

    def matrix_of_rates(self, generator: Sparse, voxels: Ints, diffusion: float) -> Sparse:
        """The Laplacian K of a generator over `voxels`, relative to its diffusion constant."""
        rates = submatrix(sparse.csr_array(generator.T), np.searchsorted(voxels, self.vertices))
        rates -= sparse.diags_array(rates.diagonal())
        return laplacian(sparse.diags_array(self.volumes / diffusion) @ rates)

    def keeps_whole(self, matrix: Sparse) -> bool:
        return bool(connected_components(matrix, directed=False)[0] <= len(self.pieces))

    def errors(self, matrix: Sparse) -> ForwardErrors:
        """For rates that keep every piece whole. The latest results are remembered."""
        for measured, errors in self._measured:
            if nearly_equal(matrix, measured):
                return errors
        errors = self.measure(matrix, self.volumes)
        self._measured = [*self._measured[-2:], (matrix, errors)]
        return errors

    def measure(self, matrix: Sparse, volumes: Floats) -> ForwardErrors:
        with progress.task("Measuring the slow modes and exit times"):
            exit_time_error = in_background(lambda: self.exit_time_error(matrix, volumes))
            pairs = [
                (
                    piece.modes(block, volumes[piece.vertices], MODES, MODE_TOLERANCE),
                    piece.fem_modes,
                )
                for piece, block in self.by_piece(matrix)
            ]
            modes, fem_modes = max(pairs, key=lambda pair: mode_error(*pair))
            return ForwardErrors(
                max((float(ours[0] / fem[0] - 1) for ours, fem in pairs), key=abs),
                mode_error(modes, fem_modes),
                exit_time_error.result(),
                modes,
                fem_modes,
            )

    def exit_time_error(self, matrix: Sparse, volumes: Floats) -> float | None:
        """None if no piece has both a boundary and an interior."""
        errors = [
            piece.exit_time_error(block, volumes[piece.vertices])
            for piece, block in self.by_piece(matrix)
            if _has_exit(piece)
        ]
        return max(errors, default=None)

    @computed_once
    def fem_exit_times(self) -> Floats:
        """Zero on the boundary, and on pieces that have none."""
        times = np.zeros(len(self.vertices))
        for piece in filter(_has_exit, self.pieces):
            times[piece.vertices[piece.interior]] = piece.fem_exit_times
        return times

    @computed_once
    def clipped(self) -> tuple[Sparse, Floats]:
        """The Laplacian and the volumes that URDME would use: clipped FEM, without flips."""
        originals = [geometry.original for geometry in self.geometries]
        volumes = self.volumes + (self._volumes(originals) - self._volumes(self.geometries))
        return self._matrix(originals, [nnfem(one) for one in originals]), volumes

    @computed_once
    def clipping_error(self) -> float:
        """The slowest mode's error under plain clipping."""
        matrix, volumes = self.clipped
        errors = [
            piece.modes(block, volumes[piece.vertices], 1, 1e-5)[0] / piece.fem_modes[0] - 1
            for piece, block in self.by_piece(matrix)
        ]
        return float(max(errors, key=abs))

    def by_piece(self, matrix: Sparse) -> Iterator[tuple[Piece, Sparse]]:
        blocks = _diagonal_blocks(matrix, [piece.vertices for piece in self.pieces])
        return zip(self.pieces, blocks, strict=True)

    def _volumes(self, geometries: Sequence[Geometry]) -> Floats:
        volumes = np.zeros(len(self.vertices))
        for geometry in geometries:
            volumes[self._position[geometry.vertices]] += geometry.volumes
        return volumes

    def _matrix(self, geometries: Sequence[Geometry], weights: Sequence[Floats]) -> Sparse:
        terms = [
            links(self._position[geometry.vertices][geometry.edges], share * w, len(self.vertices))
            for geometry, share, w in zip(geometries, self.shares, weights, strict=True)
        ]
        return laplacian(sum(terms[1:], terms[0]))

    def _split(self) -> list[Piece]:
        on_sliver, soft_weights = np.zeros(len(self.vertices), dtype=bool), []
        for one in self.geometries:
            measures, stiff = soften_slivers(one)
            on_sliver[self._position[one.vertices[stiff]]] = True
            arguments = measures, one.gradients, one.cell_edges, one.pairs, len(one.edges)
            soft_weights.append(edge_sums(*arguments)[0] if len(stiff) else one.fem_weights)
        fem = self.matrix([geometry.fem_weights for geometry in self.geometries])
        softened = self.matrix(soft_weights) if on_sliver.any() else fem
        labels = connected_components(fem, directed=False)[1]
        members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        blocks = _diagonal_blocks(fem, members), _diagonal_blocks(softened, members)
        return [
            Piece(
                rows,
                self.points[rows],
                self.volumes[rows],
                fem_block,
                softened_block,
                on_sliver[rows],
                np.flatnonzero(self.interior[rows]),
            )
            for rows, fem_block, softened_block in zip(members, *blocks, strict=True)
        ]


def mode_error(modes: Floats, exact: Floats) -> float:
    return float(np.sqrt(np.mean((modes / exact - 1) ** 2)))


def _has_exit(piece: Piece) -> bool:
    return 0 < len(piece.interior) < len(piece.vertices)


def _diagonal_blocks(matrix: Sparse, members: Sequence[Ints]) -> list[Sparse]:
    if len(members) == 1:
        return [matrix]
    ordered = submatrix(matrix, np.concatenate(members))
    ends = np.cumsum([len(rows) for rows in members])
    return [
        ordered[end - len(rows) : end, end - len(rows) : end]
        for rows, end in zip(members, ends, strict=True)
    ]


def _union(geometries: Sequence[Geometry]) -> tuple[Ints, Floats]:
    if len(geometries) == 1:
        return geometries[0].vertices, geometries[0].points
    vertices, first = np.unique(
        np.concatenate([one.vertices for one in geometries]), return_index=True
    )
    points = np.concatenate([one.points for one in geometries])[first]
    order = spatial_order(points)
    return vertices[order], points[order]
