"""Linear finite elements on one set of cells: all that a method needs to know of the mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrates.fem.kernels import assembly
from meshrates.mesh import topology
from meshrates.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Geometry:
    """Segments, triangles or tetrahedra, with their own numbering of vertices and edges.

    Attributes
    ----------
    vertices
        The mesh's index of each vertex.
    points
        Coordinates, always with three columns.
    cells, edges
        Rows of local vertex numbers. An edge runs from the lower mesh index to the higher.
    cell_edges
        Each cell's edge numbers, in the order of `pairs`.
    lengths
        Of the edges. After intrinsic flips these are not distances between `points`.
    measures, gradients
        |T| of each cell, and g_a, the gradient of each corner's hat function.
    cell_numbers
        Each cell's row among the simplices that were given.
    unflipped
        The geometry before its edges were flipped, if any were. Each cell's gradients then have
        a frame of their own.
    """

    vertices: Ints
    points: Floats
    cells: Ints
    edges: Ints
    cell_edges: Ints
    lengths: Floats
    measures: Floats
    gradients: Floats
    cell_numbers: Ints
    unflipped: "Geometry | None" = None

    @classmethod
    def of(cls, points: Floats, simplices: Ints, *, by_position: bool = False) -> "Geometry":
        """The geometry of `simplices`, which are rows of indices into `points`.

        Vertices keep their order unless `by_position` is set. That puts neighbours close in
        memory, and makes iterative solvers take the same steps however the mesh is numbered.
        """
        vertices = used_vertices(simplices, len(points))
        if by_position:
            vertices = vertices[spatial_order(points[vertices])]
        local = np.zeros(len(points), dtype=np.int64)
        local[vertices] = np.arange(len(vertices))
        cells = local[simplices]
        cell_numbers: Ints = np.arange(len(simplices))
        if by_position:
            cell_numbers = assembly.incidence(np.minimum.reduce(list(cells.T)), len(vertices))[1]
            cells = cells.take(cell_numbers, axis=0)
        own_points = np.zeros((len(vertices), 3))
        own_points[:, : points.shape[1]] = points[vertices]
        edges, cell_edges = topology.edges(cells)
        lengths = assembly.orient_and_measure(edges, vertices, own_points)
        return cls(
            vertices,
            own_points,
            cells,
            edges,
            cell_edges,
            lengths,
            *assembly.hat_gradients(own_points, cells),
            cell_numbers,
        )

    @property
    def original(self) -> "Geometry":
        return self.unflipped or self

    @property
    def dimension(self) -> int:
        return int(self.cells.shape[1]) - 1

    @cached_property
    def pairs(self) -> Ints:
        return topology.local_edges(self.dimension + 1)

    @cached_property
    def measure(self) -> float:
        """|Omega|."""
        return float(self.measures.sum())

    @cached_property
    def volumes(self) -> Floats:
        """V_i, an equal share of each adjoining cell."""
        return topology.vertex_shares(self.cells, self.measures, len(self.vertices))

    @property
    def fem_weights(self) -> Floats:
        """s_e = -sum |T| g_i.g_j over the cells at edge e = (i, j)."""
        return self._edge_sums[0]

    def cell_weights(self) -> Floats:
        """Each cell's share of s_e, for each of its edges."""
        own_edges = np.arange(self.cell_edges.size).reshape(self.cell_edges.shape)
        arguments = self.measures, self.gradients, own_edges, self.pairs, own_edges.size
        return assembly.edge_sums(*arguments)[0].reshape(own_edges.shape)

    @cached_property
    def weight_scale(self) -> Floats:
        """sum |T| / |t_e|^2: the change in a weight that a tensor of size 1 can account for."""
        return self._edge_sums[1] / self.lengths**2

    @property
    def median_dual_weights(self) -> Floats:
        """sum |T| (g_j - g_i).t_e / ((d + 1) |t_e|^2), in which (g_j - g_i).t_e is always 2."""
        return 2 / (self.dimension + 1) * self.weight_scale

    @property
    def ends(self) -> Ints:
        """The edges in the mesh's indices."""
        return self.vertices[self.edges]

    @cached_property
    def edge_cells(self) -> tuple[Ints, Ints]:
        """Edge e is at the flat positions `places[start[e]:start[e + 1]]` of `cell_edges`."""
        return assembly.incidence(self.cell_edges, len(self.edges))

    @cached_property
    def flatness(self) -> Floats:
        """Each cell's longest edge over its least height: 1.2 if regular, large for a sliver."""
        return assembly.flatness(self.gradients, self.cell_edges, self.lengths)

    @cached_property
    def normal(self) -> Floats | None:
        """The common unit normal of triangles that lie in one plane."""
        if self.dimension != 2:
            return None
        centred = self.points - self.points.mean(axis=0)
        _, extents, axes = np.linalg.svd(centred, full_matrices=False)
        return np.asarray(axes[2]) if extents[2] <= 1e-9 * extents[0] else None

    @cached_property
    def stored_order(self) -> Ints:
        """The edges in the order of a file: by the mesh's indices of their ends, before flips."""
        if self.unflipped is not None:
            return self.unflipped.stored_order
        ends = self.ends
        return np.argsort(ends[:, 0] << 32 | ends[:, 1])

    @cached_property
    def _edge_sums(self) -> tuple[Floats, Floats]:
        return assembly.edge_sums(
            self.measures, self.gradients, self.cell_edges, self.pairs, len(self.edges)
        )


def used_vertices(simplices: Ints, count: int) -> Ints:
    used = np.zeros(count, dtype=bool)
    used[simplices] = True
    return np.flatnonzero(used)


def spatial_order(points: Floats) -> Ints:
    """The order of the points along a Z-curve through their bounding box."""
    axes = np.ascontiguousarray(points.T)
    lowest, extent = axes.min(axis=1, keepdims=True), np.ptp(axes, axis=1).max()
    # The odd numbers keep the points of regular grids away from the curve's cell borders,
    # where rounding would decide their order.
    grid = (((axes - lowest) / extent * 0.9871234 + 0.0031831) * 2**21).astype(np.uint64)
    for shift, mask in _SPREAD_BITS:
        grid = (grid | grid << np.uint64(shift)) & np.uint64(mask)
    keys = np.bitwise_or.reduce(grid << np.arange(len(axes), dtype=np.uint64)[:, None])
    return np.argsort(keys, kind="stable")


# Shifts and masks that put two zero bits between the bits of a 21-bit number.
_SPREAD_BITS = (
    (32, 0x1F00000000FFFF),
    (16, 0x1F0000FF0000FF),
    (8, 0x100F00F00F00F00F),
    (4, 0x10C30C30C30C30C3),
    (2, 0x1249249249249249),
)
