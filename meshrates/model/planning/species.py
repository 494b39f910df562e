"""From a species' table to its regions, diffusion constants and initial molecules."""

import functools
import itertools
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meshrates.model import law as laws
from meshrates.model.bare import check_diffusion
from meshrates.model.blueprint import Release, SpeciesPlan
from meshrates.model.initial.counts import whole_count
from meshrates.model.initial.given import FunctionProfile, as_numbers, is_array
from meshrates.model.initial.profiles import COORDINATES
from meshrates.model.law import Field, Law, Symbol
from meshrates.model.planning.formulas import is_formula, read_amount, read_formula, without_steps
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.parsing import NAME
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import ReleaseTable, SpeciesTable, checked
from meshrates.model.syntax.units import COUNT, DIFFUSION, LENGTH, Dimension, Units
from meshrates.support.arrays import Floats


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
    for constant in constants.values():
        check_diffusion(constant, place / "diffusion")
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
            by_vertex = len(initial) == len(self._regions.mesh.points)
            if by_vertex and all(isinstance(entry, numbers.Real) for entry in initial):
                place.warn(
                    "the entries of a list are added up, and scattered. For a value at each "
                    "vertex, give a NumPy array."
                )
            return tuple(self._one(entry, place / n) for n, entry in enumerate(initial))
        return (self._one(initial, place),)

    def _one(self, entry: object, place: Place) -> Release:
        if not isinstance(entry, Mapping):
            if self._is_concentration(entry, place):
                return self._spread(entry, None, place)
            return self._counted(entry, place)
        table = checked(ReleaseTable, entry, place)
        if (table.count is None) == (table.concentration is None):
            raise place.error("give either a count or a concentration, as in { count = 100 }.")
        region = self._region(table.regions, place / "in") if table.regions else None
        if table.count is not None:
            at = None if table.at is None else self._point(table.at, place / "at")
            release = self._counted(table.count, place / "count")
            if at is not None and release.values is not None:
                raise (place / "at").error("an array gives the count at every vertex. Remove this.")
            return replace(release, region=region, at=at)
        if table.at is not None:
            raise (place / "at").error("a point has no concentration. Give a count.")
        return self._spread(table.concentration, region, place / "concentration")

    def _is_concentration(self, entry: Any, place: Place) -> bool:
        """What a value means without the key count or concentration. Bare numbers are counts."""
        if is_array(entry):
            entry = 1.0 * getattr(entry, "units", 1)
        elif callable(entry) or (
            is_formula(entry, self._units, place)
            and not laws.is_constant(read_formula(entry, self._units, place))
        ):
            return True
        _, dimension = self._units.convert(entry, place)
        return dimension is not None and bool(dimension.length)

    def _counted(self, quantity: object, place: Place) -> Release:
        if not is_array(quantity):
            return Release(count=self._count(quantity, place))
        counts = self._by_vertex(
            quantity, lambda unit: self._units.number(unit, COUNT, "a count", place), place
        )
        if (counts != counts.round()).any():
            raise place.error(
                "the array does not hold whole numbers of molecules. If it holds concentrations, "
                'write {"concentration": array}.'
            )
        return Release(count=whole_count(float(counts.sum()), place), values=counts)

    def _spread(self, quantity: object, region: str | None, place: Place) -> Release:
        """A concentration. On a membrane it is per area, also for a species of the cells."""
        dimension = self._regions.dimension(region or self._home[0])
        expected = Dimension(1, -dimension, 0)
        what = f"a concentration {('on a line', 'on a surface', 'in a volume')[dimension - 1]}"
        convert = functools.partial(self._units.number, expected=expected, what=what, place=place)
        if is_array(quantity):
            return Release(values=self._by_vertex(quantity, convert, place), region=region)
        if callable(quantity):
            flat = self._regions.mesh.points.shape[1] == 2
            profile = FunctionProfile(quantity, flat, convert, place)
            return Release(density=Symbol("f"), region=region, images={"f": profile})
        density = without_steps(read_amount(quantity, expected, what, self._units, place), place)
        return Release(density=laws.with_leaves(density, _as_coordinate), region=region)

    def _by_vertex(self, array: object, convert: Callable[[object], float], place: Place) -> Floats:
        values, vertices = as_numbers(array, convert, place), len(self._regions.mesh.points)
        if values.shape != (vertices,):
            raise place.error(
                f"the array has the shape {values.shape}, and the mesh has {vertices:,} vertices. "
                "Give one value for each row of meshrates.read_mesh(mesh).points."
            )
        if not (np.isfinite(values) & (values >= 0)).all():
            raise place.error("the array has values that are negative or not finite. Correct them.")
        return values

    def _count(self, quantity: object, place: Place) -> int:
        count = self._units.number(quantity, COUNT, "a count", place)
        if count != round(count) and self._units.convert(quantity, place)[1] is None:
            raise place.error(
                f"{quantity} is not a whole number of molecules. If it is a concentration, give "
                f'its unit: "{quantity} {self._units.written(self._density)}".'
            )
        return whole_count(count, place)

    def _region(self, names: Sequence[str], place: Place) -> str:
        regions = self._regions
        wanted, home = regions.union(names, place), regions.union(self._home, place)
        if wanted.kind == "facets":  # a species of the cells may start in the voxels of a membrane
            home = regions.extents.touched(home)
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


def _as_coordinate(leaf: Law) -> Law:
    return Symbol(COORDINATES[laws.AXES.index(leaf.name)]) if isinstance(leaf, Field) else leaf
