"""Plain lumped finite elements on a species' cells: the reference of the forward errors."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from meshrates.fem.geometry import Geometry, spatial_order
from meshrates.fem.kernels.assembly import edge_sums
from meshrates.fem.piece import Piece
from meshrates.fem.slivers import soften_slivers
from meshrates.linalg.generators import laplacian_of
from meshrates.linalg.laplacians import laplacian, links, submatrix
from meshrates.mesh.topology import boundary_facets
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.threads import computed_once


class LinearReference:
    """Matrices on geometries that share a mesh, each with its share of the diffusion constant.

    Matrices and vectors here follow `vertices`. If given, `volumes` (over the whole mesh) replace
    those of the cells.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Geometry, float]],
        volumes: Floats | None = None,
    ) -> None:
        self.geometries = [geometry for geometry, _ in parts]
        self.shares = [share for _, share in parts]
        self.vertices, self.points = _union(self.geometries)
        self.position = np.zeros(self.vertices.max() + 1, dtype=np.int64)
        self.position[self.vertices] = np.arange(len(self.vertices))
        self.volumes = self._volumes(self.geometries) if volumes is None else volumes[self.vertices]

    @property
    def dimension(self) -> int:
        """Of the cells. Any geometry of lower dimension only adds conductance along them."""
        return self.geometries[0].dimension

    @computed_once
    def boundary(self) -> Ints:
        """The boundary's facets, as positions in `vertices`."""
        cells = [rows for rows in self.cells_by_part() if rows.shape[1] == self.dimension + 1]
        return boundary_facets(cells[0] if len(cells) == 1 else np.concatenate(cells))

    @computed_once
    def interior(self) -> Bools:
        """The vertices that are not on the boundary."""
        return np.asarray(np.bincount(self.boundary.ravel(), minlength=len(self.vertices)) == 0)

    def cells_by_part(self) -> list[Ints]:
        """Each geometry's cells before any flips, as positions in `vertices`."""
        return [
            self.position[geometry.vertices][geometry.original.cells]
            for geometry in self.geometries
        ]

    def matrix(self, weights: Sequence[Floats]) -> Sparse:
        """The Laplacian K of the unit weights of each geometry."""
        return self._matrix(self.geometries, weights)

    def matrix_of_rates(self, generator: Sparse, voxels: Ints, diffusion: float) -> Sparse:
        """The Laplacian K of a generator over `voxels`, relative to its diffusion constant."""
        rows = np.searchsorted(voxels, self.vertices)
        return laplacian_of(generator, rows, self.volumes / diffusion)

    def keeps_whole(self, matrix: Sparse) -> bool:
        return bool(connected_components(matrix, directed=False)[0] <= len(self.pieces))

    @computed_once
    def fem_exit_times(self) -> Floats:
        """Zero on the boundary, and on pieces that have none."""
        times = np.zeros(len(self.vertices))
        for piece in (piece for piece in self.pieces if piece.has_exit):
            times[piece.vertices[piece.interior]] = piece.fem_exit_times
        return times

    @computed_once
    def clipped(self) -> tuple[Sparse, Floats]:
        """The Laplacian and the volumes that URDME would use: clipped FEM, without flips."""
        originals = [geometry.original for geometry in self.geometries]
        volumes = self.volumes + (self._volumes(originals) - self._volumes(self.geometries))
        weights = [np.maximum(geometry.fem_weights, 0) for geometry in originals]
        return self._matrix(originals, weights), volumes

    def by_piece(self, matrix: Sparse) -> Iterator[tuple[Piece, Sparse]]:
        blocks = diagonal_blocks(matrix, [piece.vertices for piece in self.pieces])
        return zip(self.pieces, blocks, strict=True)

    def _volumes(self, geometries: Sequence[Geometry]) -> Floats:
        volumes = np.zeros(len(self.vertices))
        for geometry in geometries:
            volumes[self.position[geometry.vertices]] += geometry.volumes
        return volumes

    def _matrix(self, geometries: Sequence[Geometry], weights: Sequence[Floats]) -> Sparse:
        terms = [
            links(self.position[geometry.vertices][geometry.edges], share * w, len(self.vertices))
            for geometry, share, w in zip(geometries, self.shares, weights, strict=True)
        ]
        return laplacian(sum(terms[1:], terms[0]))

    @computed_once
    def pieces(self) -> list[Piece]:
        """The parts that no edge connects."""
        on_sliver, soft_weights = np.zeros(len(self.vertices), dtype=bool), []
        for geometry in self.geometries:
            measures, stiff = soften_slivers(geometry)
            on_sliver[self.position[geometry.vertices[stiff]]] = True
            arguments = (
                measures,
                geometry.gradients,
                geometry.cell_edges,
                geometry.pairs,
                len(geometry.edges),
            )
            soft_weights.append(edge_sums(*arguments)[0] if len(stiff) else geometry.fem_weights)
        fem = self.matrix([geometry.fem_weights for geometry in self.geometries])
        softened = self.matrix(soft_weights) if on_sliver.any() else fem
        labels = connected_components(fem, directed=False)[1]
        members = rows_by_label(labels)
        blocks = diagonal_blocks(fem, members), diagonal_blocks(softened, members)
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


def rows_by_label(labels: Ints, count: int = 0) -> list[Ints]:
    """For each label from 0, and at least `count` of them, the rows that have it."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def diagonal_blocks(matrix: Sparse, members: Sequence[Ints]) -> list[Sparse]:
    if len(members) == 1:  # which is then all rows, in order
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
        np.concatenate([geometry.vertices for geometry in geometries]), return_index=True
    )
    points = np.concatenate([geometry.points for geometry in geometries])[first]
    order = spatial_order(points)
    return vertices[order], points[order]
