"""Voxels that are the Voronoi cells of the vertices.

A voxel may then hold part of a region or a membrane that its vertex does not belong to.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels.voronoi import nearest
from meshrates.fem.voronoi import Diagram, Tessellation
from meshrates.fem.voxels import Domain, Voxels
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

_LEAST_SPLIT = 0.02  # of a voxel's share of a region; smaller strays line any jagged border
_ROUNDING = 1e-8  # of the whole size, which the shares must add up to


class VoronoiVoxels(Voxels):
    """On the mesh of `plain`, whose finite elements they reuse."""

    def __init__(self, plain: Voxels) -> None:
        super().__init__(plain.mesh)
        self.plain = plain

    def _new_domain(self, simplices: Ints) -> "VoronoiDomain":
        return VoronoiDomain(self, simplices)

    def joined(self, parts: list[Ints]) -> "VoronoiDomain":
        """The domain of several sets of simplices together."""
        domain = self.within(parts[0] if len(parts) == 1 else np.concatenate(parts))
        assert isinstance(domain, VoronoiDomain)
        return domain

    @cached_property
    def diagram(self) -> Diagram:
        with progress.task("Growing the Voronoi cells"):
            return Diagram(self.plain.within(self.mesh.cells).geometry)


class VoronoiDomain(Domain):
    _voxels: VoronoiVoxels

    @cached_property
    def geometry(self) -> Geometry:
        return self._voxels.plain.within(self.simplices).geometry

    @property
    def _is_whole(self) -> bool:
        return self is self._voxels.within(self._voxels.mesh.cells)

    @cached_property
    def _partition(self) -> Tessellation:
        diagram = self._voxels.diagram
        with progress.task("Cutting the Voronoi cells"):
            return diagram.cut(None if self._is_whole else self.simplices)

    @cached_property
    def shares(self) -> Floats:
        shares = self._by_voxel(self._partition.sizes)
        whole = self._voxels.plain.within(self.simplices).shares
        if not (
            abs(shares.sum() - whole.sum()) <= _ROUNDING * whole.sum() and shares[whole > 0].all()
        ):
            raise InputError(
                f"{self._voxels.mesh.name}: the Voronoi cells do not fill it, as where two "
                "vertices lie at one place. Use --merge-vertices, or the method dmbe."
            )
        return shares

    @property
    def wall_measures(self) -> Floats:
        if self.simplices.shape[1] == 3:
            return self._by_voxel(self._partition.wall_sizes)
        if self._is_whole:
            return self._voxels.within(self._voxels.diagram.boundary).measures
        return super().wall_measures

    @property
    def neighbours(self) -> Ints:
        return self._partition.neighbours

    @property
    def weights(self) -> Floats:
        """Of the `neighbours`, for the diffusion constant 1."""
        return self._partition.weights

    @cached_property
    def overlaps(self) -> tuple[Ints, Ints]:
        order = np.argsort(self._partition.simplices, kind="stable")
        return self._partition.simplices[order], self._partition.voxels[order]

    def owners(self, positions: Floats) -> Ints:
        rows, voxels = self.overlaps
        start = np.searchsorted(rows, np.arange(len(self.simplices) + 1))
        return nearest(self._voxels.mesh.points, start, voxels, positions)

    @cached_property
    def split_voxels(self) -> Ints:
        """Those with notable `split_shares`, worst first."""
        rest, typical = self.split_shares, np.median(self.shares[self.simplices[:, 0]])
        # A stray that is itself split matters as little as any other stray.
        split = np.flatnonzero(rest > _LEAST_SPLIT * np.maximum(self.shares, typical))
        return split[np.argsort(-rest[split], kind="stable")]

    @cached_property
    def split_shares(self) -> Floats:
        """How much of each voxel's share lies apart from most of it, as beyond a thin sheet.

        Shares hang together where their simplices have a common vertex, as finite elements do.
        """
        if self._is_whole:
            return np.zeros(len(self.shares))
        rows, voxels, sizes = self._partition[:3]
        nodes = np.unique(voxels[:, None] << 32 | self.simplices[rows], return_inverse=True)[1]
        nodes = nodes.reshape(len(rows), -1)
        ends = nodes[:, 1:].ravel(), np.repeat(nodes[:, 0], nodes.shape[1] - 1)
        graph = sparse.coo_array((np.ones(len(ends[0]), dtype=bool), ends), (nodes.max() + 1,) * 2)
        parts = connected_components(graph, directed=False)[1][nodes[:, 0]]
        largest = np.zeros(len(self.shares))
        np.maximum.at(largest, voxels, np.bincount(parts, sizes)[parts])
        rest = self.shares - largest
        return np.where(rest > _ROUNDING * self.shares, rest, 0.0)

    def _by_voxel(self, sizes: Floats) -> Floats:
        count = len(self._voxels.mesh.points)
        return np.asarray(np.bincount(self._partition.voxels, sizes, count), dtype=np.float64)
