"""From a reaction's table to its channels, each in a region where all its species exist."""

import functools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from meshrates.model import law as laws
from meshrates.model.blueprint import SpeciesPlan
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.law import Law, Number
from meshrates.model.law_checks import is_net_rate
from meshrates.model.planning.dimensions import DimensionCheck
from meshrates.model.planning.extent import Extent
from meshrates.model.planning.formulas import read_formula
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.parsing import parse_equation
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import ReactionTable
from meshrates.model.syntax.units import Dimension, Units
from meshrates.support.errors import InputError, suggestion


@dataclass(frozen=True)
class Chemistry:
    """The regions, species and units that a reaction may refer to."""

    regions: Regions
    species: Mapping[str, SpeciesPlan]
    units: Units

    def channels(self, name: str, table: ReactionTable, place: Place) -> list[DiscreteReaction]:
        """The reaction's irreversible channels: one, or a forward and a backward one."""
        equation = parse_equation(table.equation, place / "equation")
        for species in (*equation.reactants, *equation.products):
            if species not in self.species:
                advice = suggestion(species, self.species)
                if species.lower() in ("null", "none", "nothing", "empty", "emptyset", "ø"):
                    advice = 'For nothing, write 0, as in "A -> 0".'
                raise (place / "equation").error(f"unknown species '{species}'. {advice}")
        sides = [(name, equation.reactants, equation.products)]
        if equation.reversible:
            sides.append((f"{name}_back", equation.products, equation.reactants))
        here = place / _kinetics_key(table, len(sides), place)
        trees = [read_formula(text, self.units, here, self.species) for text in table.law or ()]
        inputs = [*equation.reactants, *(symbol for tree in trees for symbol in laws.symbols(tree))]
        region = self.region_for(inputs, list(equation.products), table.regions, place)
        if table.rate is not None:
            return [
                mass_action(label, region, used, made, self._rate(rate, used, region, here))
                for (label, used, made), rate in zip(sides, table.rate, strict=True)
            ]
        for tree in trees:
            self._check_law(tree, region, here)
            if is_net_rate(tree):
                here.warn(
                    "the law may turn negative in a voxel, which no simulator can run. For a net "
                    "rate, write <-> and law = [forward, back]."
                )
        return [
            DiscreteReaction(label, region, used, made, law=tree)
            for (label, used, made), tree in zip(sides, trees, strict=True)
        ]

    def home(self, species: str) -> Extent:
        plan = self.species[species]
        return self.regions.union(plan.regions, plan.place)

    def region_for(
        self,
        inputs: list[str],
        products: list[str],
        within: Sequence[str] | None,
        place: Place,
        noun: str = "reaction",
    ) -> str:
        """The part of the regions `within` (by default, of the mesh) where all species exist."""
        regions, involved = self.regions, list(dict.fromkeys([*inputs, *products]))
        bound = [name for name in involved if self.home(name).kind == "facets"]
        if within:
            place = place / "in"
            wanted = regions.union(within, place)
            if bound and wanted.kind == "cells":
                membrane = self.species[bound[0]].regions[0]
                raise place.error(
                    f"{bound[0]} lives on a membrane, so it cannot react in the cells of "
                    f"'{within[0]}'. Write in = \"{membrane}\"."
                )
        else:
            wanted = self.home(bound[0]) if bound else regions.extents.whole
        reach = {name: self._reach(name, wanted) for name in involved}
        shared = functools.reduce(operator.and_, reach.values())
        if not shared:
            raise self._apart(involved, within, place, noun)
        if not within:
            wanted = functools.reduce(operator.and_, [reach[n] for n in inputs or involved])
        parts = ["_or_".join(within)] if within else []
        parts += ["_or_".join(self.species[n].regions) for n in involved if reach[n] != wanted]
        parts = parts or ["_or_".join(self.species[n].regions) for n in involved]
        if shared == regions.extents.whole and len(within or ()) != 1:
            return regions.everywhere()
        name = regions.name_for(shared, "_and_".join(dict.fromkeys(parts)))
        if shared != wanted and (within or not bound):
            absent = next(n for n in involved if reach[n] & wanted != wanted)
            place.warn(f"the {noun} runs only in '{name}', since {absent} is confined.")
        return name

    def _reach(self, species: str, wanted: Extent) -> Extent:
        home = self.home(species)
        return wanted & (home if wanted.kind == "cells" else self.regions.extents.touched(home))

    def _apart(
        self, involved: list[str], within: Sequence[str] | None, place: Place, noun: str
    ) -> InputError:
        homes = "; ".join(f"{n} is in {', '.join(self.species[n].regions)}" for n in involved)
        touched = [self.regions.extents.touched(self.home(name)) for name in involved]
        contact = functools.reduce(operator.and_, touched)
        advice = f"Change the key 'in' of the {noun} or of a species."
        if contact and len(involved) > 1:
            known = [n for n in self.regions.names if self.regions.peek(n) == contact]
            if known:
                advice = f'They touch at a membrane: write in = "{known[0]}".'
            elif not within:
                advice = "They touch: define a region with 'between', and put the reaction in it."
        where = f" in {', '.join(within)}" if within else ""
        fault = "its species never meet" if len(involved) > 1 else "its species does not live"
        return place.error(f"{fault}{where} ({homes}). {advice}")

    def concentration(self, species: str) -> Dimension:
        return Dimension(1, -self.regions.dimension(self.species[species].regions[0]), 0)

    def _where(self, region: str) -> str:
        return f"{'on the membrane' if self.regions[region].kind == 'facets' else 'in'} '{region}'"

    def _rate(self, rate: object, reactants: Mapping[str, int], region: str, place: Place) -> Law:
        order = sum(reactants.values())
        length = -sum(n * self.concentration(name).length for name, n in reactants.items())
        expected = Dimension(1 - order, length - self.regions.dimension(region), -1)
        what = f"a rate of order {order} {self._where(region)}"
        return self.units.number_or_steps(rate, expected, what, place)

    def _check_law(self, law: Law, region: str, place: Place) -> None:
        species = {name: self.concentration(name) for name in laws.symbols(law)}
        density = Dimension(1, -self.regions.dimension(region), -1)
        DimensionCheck(species, self.units, place).require(law, density, self._where(region))


def mass_action(
    name: str, region: str, reactants: Mapping[str, int], products: Mapping[str, int], rate: Law
) -> DiscreteReaction:
    """A channel whose rate constant is a number, or else varies with position or time."""
    if isinstance(rate, Number):
        return DiscreteReaction(name, region, reactants, products, rate.value)
    return DiscreteReaction(name, region, reactants, products, 1.0, factor=rate)


def _kinetics_key(table: ReactionTable, directions: int, place: Place) -> str:
    if (table.rate is None) == (table.law is None):
        raise place.error(
            "a reaction needs either a rate (for mass action) or a law, and not both."
        )
    key = "rate" if table.law is None else "law"
    if len(getattr(table, key)) != directions:
        raise (place / key).error(
            f"a reaction with <-> needs two: {key} = [forward, back]."
            if directions == 2
            else f"a reaction with -> has one {key}. Write <-> if it runs both ways."
        )
    return key
