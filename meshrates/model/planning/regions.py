"""The named regions of a model: those it declares, those the mesh names, and those it implies."""

import functools
import operator
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from meshrates.mesh.mesh import Group, GroupKind, Mesh
from meshrates.model import law as laws
from meshrates.model.blueprint import Kind, RegionPlan
from meshrates.model.discrete import coordinates
from meshrates.model.law import Law
from meshrates.model.planning.extent import Extent, Extents
from meshrates.model.planning.formulas import read_condition
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import RegionTable
from meshrates.model.syntax.units import Units
from meshrates.support.arrays import Floats
from meshrates.support.errors import suggestion

WHOLE_MESH = "domain"

_TAGGED: tuple[GroupKind, ...] = ("cells", "facets", "vertices")
_WAYS = (*_TAGGED, "boundary", "between")
_ROUNDING = 2e-15  # of a coordinate


class Regions:
    """Finds regions by name, and remembers those that the discrete model must hold."""

    def __init__(
        self,
        mesh: Mesh,
        declared: Mapping[str, RegionTable],
        place: Place,
        units: Units | None = None,
    ) -> None:
        self.mesh, self.extents = mesh, Extents(mesh)
        self._declared, self._place, self._units = declared, place, units or Units(None)
        self._used: dict[str, Extent] = {}
        self._pending: set[str] = set()
        for name in declared:
            self.find(name, place / name)

    @property
    def names(self) -> list[str]:
        named = [group.name for group in self.mesh.groups if group.name]
        return list(dict.fromkeys([*self._declared, *named, *self._used]))

    def __getitem__(self, name: str) -> Extent:
        return self._used[name]

    def dimension(self, name: str) -> int:
        return self.mesh.dimension - (self[name].kind == "facets")

    def plans(self) -> tuple[RegionPlan, ...]:
        return tuple(
            RegionPlan(name, extent.kind, self.extents.members(extent))
            for name, extent in self._used.items()
        )

    def find(self, name: str, place: Place) -> Extent:
        if name in self._pending:
            raise place.error(f"'{name}' is defined by way of itself. Give it cells or facets.")
        if name not in self._used:
            self._pending.add(name)
            extent = self._build(name, place)
            self._pending.remove(name)
            if not extent:
                raise place.error(
                    f"the region '{name}' holds no {extent.kind} of {self.mesh.name}. "
                    "`meshrates inspect` lists what the mesh has."
                )
            self._used[name] = extent
        return self._used[name]

    def peek(self, name: str) -> Extent:
        """The extent of one of `names`, without adding that region to the model."""
        return self._used[name] if name in self._used else self._build(name, self._place)

    def union(self, names: Sequence[str], place: Place) -> Extent:
        found = {name: self.find(name, place) for name in names}
        by_kind = {extent.kind: name for name, extent in found.items()}
        if len(by_kind) > 1:
            raise place.error(
                f"'{by_kind['cells']}' is made of cells and '{by_kind['facets']}' is a membrane. "
                "Keep to one kind: a molecule on a membrane is a species of its own."
            )
        return functools.reduce(operator.or_, found.values())

    def name_for(self, extent: Extent, wanted: str) -> str:
        """The name of a region with this extent, which is added if there is none."""
        if wanted in self.names and self.peek(wanted) == extent:
            self._used[wanted] = extent
        for name in (wanted, *self._used):
            if self._used.get(name) == extent:
                return name
        name = unused_name(wanted, self.names)
        self._used[name] = extent
        return name

    def everywhere(self) -> str:
        """The name of the whole mesh, which is the mesh's own if a group covers it."""
        for group in self.mesh.groups:
            whole = group.kind == "cells" and len(group.members) == len(self.mesh.cells)
            if whole and group.name and group.name not in self._declared:
                self.find(group.name, self._place)
        return self.name_for(self.extents.whole, WHOLE_MESH)

    def _build(self, name: str, place: Place) -> Extent:
        if name in self._declared:
            table, here = self._declared[name], self._place / name
            extent = self._from_table(table, here)
            if table.where is None or not extent:
                return extent
            return self._narrowed(extent, table.where, here / "where")
        for kind in _TAGGED:  # Abaqus gives a set of cells and the set of its vertices one name
            if groups := [g for g in self.mesh.groups if g.kind == kind and g.name == name]:
                return self.extents.of_groups(groups)
        if name == WHOLE_MESH:
            return self.extents.whole
        advice = suggestion(name, self.names)
        if not self.names:
            advice = "Define it in [regions], as { cells = [TAG] } or { boundary = true }."
        raise place.error(f"unknown region '{name}'. {advice}")

    def _from_table(self, table: RegionTable, place: Place) -> Extent:
        ways = [way for way in _WAYS if getattr(table, way) is not None]
        if len(ways) > 1 or not (ways or table.where is not None):
            raise place.error(
                f"a region needs exactly one of the keys {', '.join(_WAYS)}, or where."
            )
        if table.kind is not None and table.vertices is None:
            raise (place / "kind").error("only a region given by vertices has a kind. Remove it.")
        for kind in _TAGGED:
            if tags := getattr(table, kind):
                groups = [group for tag in tags for group in self._groups(kind, tag, place / kind)]
                return self._of_groups(groups, table.kind, place)
        if table.between is not None:
            return self._interface(table.between, place / "between")
        return self._boundary(table.boundary, place / "boundary") if ways else self.extents.whole

    def _narrowed(self, extent: Extent, where: str, place: Place) -> Extent:
        condition, centres = read_condition(where, self._units, place), self.extents.centres(extent)
        if laws.is_constant(condition):
            place.warn(
                f"'{where}' does not depend on position. Use x, y or z, and give no parameter "
                "those names."
            )
        mask = extent.mask.copy()
        mask[extent.mask] = laws.evaluate(condition, {}, _snapped(centres, condition)) != 0
        if not mask.any():
            raise place.error(
                f"'{where}' holds at the centre of none of the {extent.kind}. The mesh spans "
                f"{_span(self.mesh.points)}, and those centres span {_span(centres)}."
            )
        return Extent(extent.kind, mask)

    def _of_groups(self, groups: Sequence[Group], kind: Kind | None, place: Place) -> Extent:
        extent = self.extents.of_groups(groups, kind)
        if extent and (strays := self.extents.strays(groups, extent)):
            place.warn(f"{strays} of the labelled vertices form no whole facet, and are left out.")
        return extent

    def _groups(self, kind: GroupKind, tag: object, place: Place) -> list[Group]:
        if isinstance(tag, bool) or not (isinstance(tag, str) or hasattr(tag, "__index__")):
            raise place.error(f"{tag!r} is not a tag. Write a whole number or a group's name.")
        matching = [group for group in self.mesh.groups if str(tag) in (str(group.tag), group.name)]
        if found := [group for group in matching if group.kind == kind]:
            return found
        labels = [
            group.label if None in (group.tag, group.name) else f"{group.tag} ({group.name})"
            for group in self.mesh.groups
            if group.kind == kind
        ]
        advice = f"Choose from: {', '.join(labels)}." if labels else f"It tags no {kind} at all."
        if matching:
            advice += f" Or did you mean {matching[0].kind} = [{tag!r}]?"
        raise place.error(f"{self.mesh.name} has no {kind} tagged {tag!r}. {advice}")

    def _cells(self, name: str, place: Place) -> Extent:
        extent = self.find(name, place)
        if extent.kind != "cells":
            raise place.error(f"'{name}' is a membrane. Name a region of cells.")
        return extent

    def _interface(self, names: Sequence[str], place: Place) -> Extent:
        if len(names) != 2:
            raise place.error('name two regions, as in between = ["nucleus", "cytoplasm"].')
        interface = self.extents.between(*(self._cells(name, place) for name in names))
        if not interface:
            raise place.error(
                f"no facet parts '{names[0]}' from '{names[1]}'. If they do touch, their vertices "
                "may be doubled: add merge_vertices = true to [mesh]."
            )
        return interface

    def _boundary(self, of: object, place: Place) -> Extent:
        if of is not True and not isinstance(of, str):
            raise place.error("write boundary = true, or the name of a region for its surface.")
        cells = self._cells(of, place) if isinstance(of, str) else self.extents.whole
        if not (surface := self.extents.surface(cells)):
            raise place.error(
                "a closed surface has no boundary. Species live on the surface itself by default."
            )
        return surface


def _snapped(points: Floats, condition: Law) -> dict[str, Floats]:
    """A mesher may put the face x = 0.7 at 0.7000000000000001, where x == 0.7 must find it."""
    width, snapped = np.ptp(points, axis=0).max(), points
    # Backwards, so that in x > 1 - 1e-15 the 1 has the last word.
    for node in filter(laws.is_constant, reversed(list(laws.nodes(condition)))):
        size = abs(float(laws.evaluate(node, {})))
        near = np.isclose(np.abs(points), size, rtol=_ROUNDING, atol=_ROUNDING * width * (not size))
        snapped = np.where(near, np.copysign(size, points), snapped)
    return coordinates(snapped)


def _span(points: Floats) -> str:
    ends = zip(laws.AXES, np.min(points, axis=0), np.max(points, axis=0), strict=False)
    return ", ".join(f"{axis} from {low:.4g} to {high:.4g}" for axis, low, high in ends)


def unused_name(wanted: str, taken: Collection[str]) -> str:
    candidates = (wanted if n == 1 else f"{wanted}_{n}" for n in range(1, len(taken) + 2))
    return next(name for name in candidates if name not in taken)
