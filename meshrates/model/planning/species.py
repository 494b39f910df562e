"""From a species' table to its regions, diffusion constants and initial molecules."""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from meshrates.model.blueprint import Release, SpeciesPlan
from meshrates.model.initial.counts import whole_count
from meshrates.model.law import Number
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.parsing import NAME
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import ReleaseTable, SpeciesTable, checked
from meshrates.model.syntax.units import COUNT, DIFFUSION, LENGTH, Dimension, Units


def check_name(name: str, place: Place) -> None:
    if not re.fullmatch(NAME, name):
        proposal = re.sub(r"\W+|^(?=\d)", "_", name) or "A"
        raise place.error(
            f"'{name}' cannot be written in a formula. Use letters, digits and underscores, "
            f"and no digit first: '{proposal}'."
        )


def plan_species(
    name: str, table: SpeciesTable, regions: Regions, units: Units, place: Place
) -> SpeciesPlan:
    check_name(name, place)
    constants = _constants(table, regions, units, place)
    home = _without_overlap(constants, regions, place)
    reader = ReleaseReader(tuple(home), regions, units)
    initial = reader.read(table.initial, place / "initial")
    return SpeciesPlan(name, tuple(home), tuple(home.values()), initial, place)


def _constants(
    table: SpeciesTable, regions: Regions, units: Units, place: Place
) -> dict[str, float]:
    """The diffusion constant in each region in which the species lives."""
    what, here = "a diffusion constant", place / "diffusion"
    if table.regions:
        regions.union(table.regions, place / "in")
    if not isinstance(table.diffusion, Mapping):
        if table.diffusion is None:
            place.warn("no diffusion constant, so it is immobile. Write diffusion = 0 to say so.")
        written = 0 if table.diffusion is None else table.diffusion
        constant = units.number(written, DIFFUSION, what, here)
        return dict.fromkeys(table.regions or [regions.everywhere()], constant)
    if not table.diffusion:
        raise here.error('the table is empty. Write it like { nucleus = "1 um^2/s" }.')
    for name in table.diffusion:
        regions.find(name, here / name)
    given = regions.union(list(table.diffusion), here)
    if table.regions and given != regions.union(table.regions, place / "in"):
        raise here.error(
            f"there are constants for {', '.join(table.diffusion)}, but the species is in "
            f"{', '.join(table.regions)}. Give a constant for each of its regions, and no others."
        )
    if not table.regions and given.kind == "cells" and given != regions.extents.whole:
        raise here.error(
            f"there are constants only for {', '.join(table.diffusion)}, but a species is in every "
            "cell by default. Add the other regions, or confine it with the key 'in'."
        )
    return {
        name: units.number(quantity, DIFFUSION, what, here / name)
        for name, quantity in table.diffusion.items()
    }


def _without_overlap(
    constants: dict[str, float], regions: Regions, place: Place
) -> dict[str, float]:
    for first, second in itertools.combinations(constants, 2):
        if regions[first] & regions[second]:
            if constants[first] != constants[second]:
                raise (place / "diffusion").error(
                    f"'{first}' and '{second}' overlap, but have different constants. "
                    "Use regions that do not overlap."
                )
            both = regions.name_for(regions[first] | regions[second], f"{first}_or_{second}")
            rest = {name: value for name, value in constants.items() if name not in (first, second)}
            return _without_overlap({both: constants[first], **rest}, regions, place)
    return constants


class ReleaseReader:
    """Reads `initial` for a species that lives in the regions `home`."""

    def __init__(self, home: Sequence[str], regions: Regions, units: Units) -> None:
        self._home, self._regions, self._units = home, regions, units
        self._density = Dimension(1, -regions.dimension(home[0]), 0)

    def read(self, initial: object, place: Place) -> tuple[Release, ...]:
        if initial is None:
            return ()
        if isinstance(initial, list | tuple):
            return tuple(self._one(entry, place / n) for n, entry in enumerate(initial))
        return (self._one(initial, place),)

    def _one(self, entry: object, place: Place) -> Release:
        if not isinstance(entry, Mapping):
            _, dimension = self._units.convert(entry, place)
            if dimension is not None and dimension.length:
                return Release(density=self._concentration(entry, place))
            return Release(count=self._count(entry, place))
        table = checked(ReleaseTable, entry, place)
        if (table.count is None) == (table.concentration is None):
            raise place.error("give either a count or a concentration, as in { count = 100 }.")
        region = self._region(table.regions, place / "in") if table.regions else None
        if table.count is not None:
            at = None if table.at is None else self._point(table.at, place / "at")
            return Release(count=self._count(table.count, place / "count"), region=region, at=at)
        if table.at is not None:
            raise (place / "at").error("a point has no concentration. Give a count.")
        density = self._concentration(table.concentration, place / "concentration")
        return Release(density=density, region=region)

    def _count(self, quantity: object, place: Place) -> int:
        count = self._units.number(quantity, COUNT, "a count", place)
        if count != round(count) and self._units.convert(quantity, place)[1] is None:
            raise place.error(
                f"{quantity} is not a whole number of molecules. If it is a concentration, give "
                f'its unit: "{quantity} {self._units.written(self._density)}".'
            )
        return whole_count(count, place)

    def _concentration(self, quantity: object, place: Place) -> Number:
        space = {-3: "in a volume", -2: "on a surface", -1: "on a line"}[int(self._density.length)]
        return Number(
            self._units.number(quantity, self._density, f"a concentration {space}", place)
        )

    def _region(self, names: Sequence[str], place: Place) -> str:
        regions = self._regions
        wanted, home = regions.union(names, place), regions.union(self._home, place)
        if wanted.kind != home.kind or not wanted & home:
            raise place.error(
                f"the species does not live in {', '.join(names)}. "
                f"Start it in {', '.join(self._home)}, or in a part of that."
            )
        parts = [*names, *([] if wanted & home == wanted else self._home)]
        return regions.name_for(wanted & home, "_and_".join(parts))

    def _point(self, coordinates: Sequence[object], place: Place) -> tuple[float, ...]:
        points = self._regions.mesh.points
        converted = [self._units.convert(coordinate, place) for coordinate in coordinates]
        if any(dimension not in (None, LENGTH) for _, dimension in converted):
            raise place.error('coordinates are lengths. Write bare numbers, or "4 um".')
        point = [value for value, _ in converted]
        if not points.shape[1] <= len(point) <= 3:
            raise place.error(f"the mesh has {points.shape[1]} coordinates. Give as many.")
        point = point[: points.shape[1]]  # a flat mesh has lost its third coordinate
        low, high = points.min(axis=0), points.max(axis=0)
        margin = 0.1 * (high - low).max()
        if np.any(point < low - margin) or np.any(point > high + margin):
            span = ", ".join(f"{a:.4g} to {b:.4g}" for a, b in zip(low, high, strict=True))
            raise place.error(f"the point is outside the mesh, which spans {span}. Check its unit.")
        return tuple(point)
