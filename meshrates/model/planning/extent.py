"""Sets of cells or of facets of one mesh, and how they are found and combined."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, Mesh
from meshrates.model.blueprint import Kind
from meshrates.model.planning import vertex_labels
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.distinct import distinct
from meshrates.support.equality import ComparedByValue


@dataclass(frozen=True, eq=False)
class Extent(ComparedByValue):
    """`mask` marks some of all the mesh's cells, or some of all its facets."""

    kind: Kind
    mask: Bools

    def __bool__(self) -> bool:
        return bool(self.mask.any())

    def __and__(self, other: "Extent") -> "Extent":
        return Extent(self.kind, self.mask & other.mask)

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(self.kind, self.mask | other.mask)


class Extents:
    """Makes the extents of one mesh. Its facets are numbered only if a membrane needs them."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.whole = Extent("cells", np.ones(len(mesh.cells), dtype=bool))

    @functools.cached_property
    def _facets(self) -> tuple[Ints, Ints]:
        return topology.facets(self.mesh.cells)

    @functools.cached_property
    def _boundary(self) -> Ints:
        return self.members(self.surface(self.whole))

    def members(self, extent: Extent) -> Ints:
        """Cell indices, or one row of vertex indices for each facet."""
        return (
            np.flatnonzero(extent.mask) if extent.kind == "cells" else self._facets[0][extent.mask]
        )

    def _simplices(self, extent: Extent) -> Ints:
        return (self.mesh.cells if extent.kind == "cells" else self._facets[0])[extent.mask]

    def vertices(self, extent: Extent) -> Ints:
        return distinct(self._simplices(extent))

    def size(self, extent: Extent) -> float:
        return float(topology.simplex_measures(self.mesh.points, self._simplices(extent)).sum())

    def centres(self, extent: Extent) -> Floats:
        """Of its members. A coordinate that all corners share is exact, as x == 0.1 needs."""
        corners = self.mesh.points[self._simplices(extent)]
        return np.asarray(corners[:, 0] + (corners - corners[:, :1]).mean(axis=1))

    def _sides(self, cells: Extent) -> Ints:
        """How many of the cells each facet is a face of."""
        rows, of_cell = self._facets
        return np.bincount(of_cell[cells.mask].ravel(), minlength=len(rows))

    def surface(self, cells: Extent) -> Extent:
        return Extent("facets", self._sides(cells) == 1)

    def touched(self, extent: Extent) -> Extent:
        """The facets at which a species that lives on `extent` can react."""
        return extent if extent.kind == "facets" else Extent("facets", self._sides(extent) > 0)

    def between(self, first: Extent, second: Extent) -> Extent:
        """The facets that part them. If one holds the other, those that part it from the rest."""
        inner, outer = sorted((first, second), key=lambda cells: int(cells.mask.sum()))
        return self.touched(inner) & self.touched(Extent("cells", outer.mask & ~inner.mask))

    def of_groups(self, groups: Sequence[Group], kind: Kind | None = None) -> Extent:
        """The union of groups of one kind. `kind` overrides the rule for vertex labels."""
        if groups[0].kind == "vertices":
            return self._of_labels(groups, kind)
        members = np.concatenate([group.members for group in groups])
        if groups[0].kind == "cells":
            return Extent("cells", np.isin(np.arange(len(self.mesh.cells)), members))
        rows = self._facets[0]
        near = vertex_labels.covered(rows, groups)  # so that only a few rows are compared
        near[near] = np.isin(_as_keys(rows[near]), _as_keys(np.sort(members, axis=1)))
        return Extent("facets", near)

    def strays(self, groups: Sequence[Group], extent: Extent) -> int:
        """How many labelled vertices the membrane that was made from these groups has lost."""
        if groups[0].kind != "vertices" or extent.kind != "facets":
            return 0
        labelled = np.concatenate([group.members for group in groups])
        return len(np.setdiff1d(labelled, self.members(extent)))

    def _of_labels(self, labels: Sequence[Group], kind: Kind | None) -> Extent:
        mesh, boundary = self.mesh, self._boundary
        inner = [label for label in labels if not vertex_labels.is_membrane(mesh, boundary, label)]
        if kind == "facets" or not (inner or kind):
            covered = Extent("facets", vertex_labels.covered(self._facets[0], labels))
            return covered if inner else covered & self.surface(self.whole)
        won = [
            vertex_labels.cells_of(mesh, boundary, label) for label in (labels if kind else inner)
        ]
        return Extent("cells", np.logical_or.reduce(won))


def _as_keys(rows: Ints) -> NDArray[np.void]:
    """Each row as a single value, for comparing whole rows."""
    rows = np.ascontiguousarray(rows, dtype=np.int64)
    return rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
