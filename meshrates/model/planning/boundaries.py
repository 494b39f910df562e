"""From the tables [[boundaries]] to ordinary reactions. `model/walls.py` explains the method."""

import itertools
import re
from collections.abc import Collection, Sequence

import numpy as np

from meshrates.model import law as laws
from meshrates.model.blueprint import WallPlan
from meshrates.model.discrete import DiscreteReaction, coordinates
from meshrates.model.law import AXES, Call, Field, Law, Number, Steps
from meshrates.model.planning.formulas import is_formula, read_amount
from meshrates.model.planning.reactions import Chemistry, mass_action
from meshrates.model.planning.regions import unused_name
from meshrates.model.syntax.parsing import parse_law
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import BoundaryTable
from meshrates.model.syntax.units import Dimension
from meshrates.model.walls import ABSORBING, HOLDING
from meshrates.support.errors import suggestion


class Boundaries:
    """The `walls` and `reactions` of these tables. `taken` are the names of the other reactions."""

    def __init__(
        self,
        tables: Sequence[BoundaryTable],
        chemistry: Chemistry,
        taken: Collection[str],
        place: Place,
    ) -> None:
        self._chemistry = chemistry
        self._taken = {re.sub("_(in|out)$", "", name) for name in taken}
        self._covered: list[tuple[str, str, bool]] = []  # species, region, and whether it is held
        self.walls: list[WallPlan] = []
        self.reactions: list[DiscreteReaction] = []
        for index, table in enumerate(tables):
            if (table.concentration is None) == (table.flux is None):
                raise (place / index).error(
                    "a boundary needs either a concentration (0 absorbs) or a flux, and not both."
                )
            for species in table.species:
                self._add(species, table, place / index)

    def _add(self, species: str, table: BoundaryTable, place: Place) -> None:
        chemistry = self._chemistry
        if species not in chemistry.species:
            advice = suggestion(species, chemistry.species)
            raise (place / "species").error(f"unknown species '{species}'. {advice}")
        region = chemistry.region_for([species], [], table.regions, place, "boundary")
        self._cover(species, region, table.flux is None, place / "in")
        name = unused_name(f"wall_{species}", self._taken)
        self._taken.add(name)
        if table.flux is None:
            self._hold(name, species, region, table.concentration, place / "concentration")
            return
        if chemistry.regions[region].kind != "facets":
            raise (place / "in").error(
                f"a flux passes through a membrane, and '{region}' is made of cells. "
                f'For a source in cells, write the reaction "0 -> {species}".'
            )
        expected = Dimension(1, -chemistry.regions.dimension(region), -1)
        flux = self._amount(table.flux, region, expected, "an inward flux", place / "flux")
        self.reactions.append(mass_action(f"{name}_in", region, {}, {species: 1}, flux))

    def _hold(self, name: str, species: str, region: str, quantity: object, place: Place) -> None:
        self._require_mobile(species, region, place)
        expected = self._chemistry.concentration(species)
        held = self._amount(quantity, region, expected, "a concentration", place)
        absorbs = held == Number(0.0)
        self.walls.append(WallPlan(name, species, region, ABSORBING if absorbs else HOLDING))
        self.reactions.append(mass_action(f"{name}_out", region, {species: 1}, {}, Field(name)))
        if not absorbs:
            inflow = Call("*", (Field(name), held))
            self.reactions.append(mass_action(f"{name}_in", region, {}, {species: 1}, inflow))

    def _require_mobile(self, species: str, region: str, place: Place) -> None:
        """A wall's speeds follow the jump rates, so it does nothing where there are none."""
        regions, plan = self._chemistry.regions, self._chemistry.species[species]
        wall, held = regions[region], np.zeros_like(regions[region].mask)
        for name in itertools.compress(plan.regions, plan.diffusion):
            home = regions[name]
            held |= (home if wall.kind == "cells" else regions.extents.touched(home)).mask
        if (wall.mask & ~held).any():
            where = f" in a part of '{region}'" if any(plan.diffusion) else ""
            raise place.error(
                f"{species} is immobile{where}, so no wall can hold it. "
                "Give it a diffusion constant."
            )

    def _amount(
        self, quantity: object, region: str, expected: Dimension, what: str, place: Place
    ) -> Law:
        if isinstance(quantity, Law):  # from an imported network
            return quantity
        units = self._chemistry.units
        if is_formula(quantity, units, place):
            for name in laws.symbols(parse_law(str(quantity), place)):
                if name in self._chemistry.species:
                    advice = " If you mean the coordinate, rename the species." * (name in AXES)
                    raise place.error(
                        f"a boundary cannot depend on the species {name}. "
                        f"Write a reaction on the membrane, with a law.{advice}"
                    )
        amount = read_amount(quantity, expected, what, units, place)
        self._check_sign(amount, region, what, place)
        return amount

    def _check_sign(self, amount: Law, region: str, what: str, place: Place) -> None:
        regions = self._chemistry.regions
        points = regions.mesh.points[regions.extents.vertices(regions[region])]
        stepping = [node for node in laws.nodes(amount) if isinstance(node, Steps)]
        for time in sorted({0.0, *(time for steps in stepping for time in steps.times)}):
            values = laws.evaluate(laws.at_time(amount, time), {}, coordinates(points))
            for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
                position = ", ".join(f"{x:.4g}" for x in points[index])
                when = f" from {time:g} s" if time else ""
                raise place.error(
                    f"it is {values.flat[index]:.3g} at ({position}){when}, which {what} cannot "
                    "be. Correct it, or bound it with max(0, ...)."
                )

    def _cover(self, species: str, region: str, held: bool, place: Place) -> None:
        """Fluxes add up, but a held concentration leaves no room for another condition."""
        regions = self._chemistry.regions
        for other, earlier, was_held in self._covered:
            rivals = other == species and (held or was_held)
            alike = regions[earlier].kind == regions[region].kind
            if rivals and alike and regions[earlier] & regions[region]:
                raise place.error(
                    f"{species} already has a boundary in '{earlier}', which overlaps '{region}'. "
                    "Narrow one of the regions with 'where'."
                )
        self._covered.append((species, region, held))
