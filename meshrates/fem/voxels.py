"""The voxels of a mesh: how much of any region belongs to each vertex, and which voxels touch.

Models, checks and adapters ask here, and never work it out from the cells themselves. Simplices
are rows of the mesh's vertex indices: cells, or the facets of a membrane.
"""

import hashlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from meshrates.fem.flips import delaunay
from meshrates.fem.geometry import Geometry
from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.support.arrays import Floats, Ints


class Voxels:
    """Voxels to which each simplex gives an equal share at each of its corners.

    Parameters
    ----------
    flipped
        Whether triangles are first flipped until they are Delaunay.
    borders
        The simplices of all of a model's regions. Flips never cross their borders.
    """

    def __init__(self, mesh: Mesh, *, flipped: bool = False, borders: Sequence[Ints] = ()) -> None:
        self.mesh, self.flipped, self._borders = mesh, flipped, borders
        self._by_content: dict[bytes, Domain] = {}
        self._by_identity: dict[int, tuple[Ints, Domain]] = {}  # spares hashing an array again

    def within(self, simplices: Ints) -> "Domain":
        """The voxels cut by these simplices. Equal arrays give the same object."""
        if id(simplices) not in self._by_identity:
            rows = np.ascontiguousarray(simplices, dtype=np.int64)
            key = hashlib.sha256(rows.data).digest() + bytes([rows.shape[1]])
            if key not in self._by_content:
                self._by_content[key] = self._new_domain(rows)
            self._by_identity[id(simplices)] = simplices, self._by_content[key]
        return self._by_identity[id(simplices)][1]

    def __deepcopy__(self, _: object) -> "Voxels":
        """This is a cache, and knows its arrays by their identity."""
        return self

    def _new_domain(self, simplices: Ints) -> "Domain":
        return Domain(self, simplices)

    @cached_property
    def fixed_edges(self) -> Ints:
        edges = [
            rows if rows.shape[1] == 2 else topology.boundary_facets(rows)
            for rows in self._borders
            if rows.shape[1] < 4
        ]
        return np.concatenate([np.zeros((0, 2), dtype=np.int64), *edges])


class Domain:
    """A set of simplices, divided among the voxels. Sizes are given for every voxel of the mesh."""

    def __init__(self, voxels: Voxels, simplices: Ints) -> None:
        self.simplices, self._voxels = simplices, voxels
        self._is_flipped = voxels.flipped and simplices.shape[1] == 3 and len(simplices) > 0

    @cached_property
    def geometry(self) -> Geometry:
        """The finite elements on these simplices as they are."""
        return Geometry.of(self._voxels.mesh.points, self.simplices, by_position=True)

    @cached_property
    def triangulation(self) -> tuple[Geometry, Ints]:
        """The finite elements that the rates are measured against, and the flips that made them."""
        if self._is_flipped:
            return delaunay(self.geometry, self._voxels.fixed_edges)
        return self.geometry, np.zeros(0, dtype=np.int64)

    @cached_property
    def shares(self) -> Floats:
        """The volume or area in each voxel, were nothing flipped. These add up over any sets."""
        return topology.lumped_measures(self._voxels.mesh.points, self.simplices)

    @cached_property
    def measures(self) -> Floats:
        """The volume or area in each voxel."""
        if not self._is_flipped:
            return self.shares
        geometry, measures = self.triangulation[0], np.zeros(len(self._voxels.mesh.points))
        measures[geometry.vertices] = geometry.volumes
        return measures

    @property
    def wall(self) -> "Domain":
        return self._voxels.within(topology.boundary_facets(self.simplices))

    @property
    def wall_measures(self) -> Floats:
        """The size of the boundary in each voxel."""
        return self.wall.measures

    @property
    def neighbours(self) -> Ints:
        """The pairs of voxels between which a molecule may jump."""
        return self.triangulation[0].ends

    @property
    def overlaps(self) -> tuple[Ints, Ints]:
        """Each simplex's row once for every voxel that has a share of it, and those voxels."""
        rows = np.repeat(np.arange(len(self.simplices)), self.simplices.shape[1])
        return rows, self.simplices.ravel()

    def owners(self, positions: Floats) -> Ints:
        """The voxels of points shaped (simplices, corners, 3), each in its corner's share."""
        return self.simplices
