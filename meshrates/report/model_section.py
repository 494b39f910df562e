"""The model as tables of text, with units."""

import re
from typing import Any

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction, Wall
from meshrates.model.syntax.units import AVOGADRO, DIFFUSION, Dimension

_MICROMOLAR = 1e-3 * AVOGADRO  # molecules in a cubic metre


class UnitWriter:
    """Writes a model's numbers with their units."""

    def __init__(self, model: DiscreteModel) -> None:
        unit, self._model = model.unit, model
        self.length = "L" if unit is None else "µm" if unit.name == "um" else unit.name

    def unit(self, dimension: Dimension) -> str:
        return _typeset(dimension.written(self.length))

    def written(self, value: float, dimension: Dimension | None) -> str:
        """Also in molar units, where it is made of concentrations in a volume."""
        if dimension is None:
            return f"{value:.6g}"
        text, power = f"{value:.6g} {self.unit(dimension)}".strip(), dimension.molecules
        if self._model.unit is None or not (value and power) or dimension.length != -3 * power:
            return text
        molar = value / (_MICROMOLAR * self._model.unit.metres**3) ** power
        return f"{text} = {molar:.4g} {_typeset(Dimension(0, power, dimension.time).written('µM'))}"

    def expression(self, law: laws.Law, dimension: Dimension) -> str:
        if isinstance(law, laws.Number) and not law.name:
            return self.written(law.value, dimension)
        return f"{laws.to_text(law)}, in {self.unit(dimension)}"

    def diffusion(self, constant: float) -> str:
        return self.written(constant, DIFFUSION)

    def dimension(self, region: str) -> int:
        return self._model.mesh.dimension - (self._model.region(region).kind == "facets")

    def species_dimension(self, name: str) -> int:
        species = self._model.species[self._model.species_names.index(name)]
        return max(map(self.dimension, species.regions))


def _typeset(unit: str) -> str:
    for plain, typeset in (("^2", "²"), ("^3", "³"), ("*", "·")):
        unit = re.sub(rf"{re.escape(plain)}(?![\d.])", typeset, unit)
    return unit.removeprefix("1")


def model_section(model: DiscreteModel) -> dict[str, Any]:
    units = UnitWriter(model)
    of_walls = {f"{wall.name}_{way}" for wall in model.walls for way in ("in", "out")}
    return {
        "length": units.length,
        "has_position": bool(model.fields.keys() & laws.AXES),
        "regions": [
            (
                region.name,
                "membrane" if region.kind == "facets" else "cells",
                f"{region.measures.sum():.4g} "
                + units.unit(Dimension(length=units.dimension(region.name))),
                f"{(region.measures > 0).sum():,}",
            )
            for region in model.regions
        ],
        "species": [
            (
                species.name,
                ", ".join(species.regions),
                ", ".join(map(units.diffusion, species.diffusion)),
                f"{species.initial.sum():,}",
            )
            for species in model.species
        ],
        "reactions": [
            (own.name, own.equation.replace("->", "→"), own.region, _rate(own, units))
            for own in model.reactions
            if own.name not in of_walls
        ],
        "walls": [
            (wall.name, wall.species, wall.region, _condition(model, wall, units))
            for wall in model.walls
        ],
        "parameters": _parameters(model, units),
    }


def _rate(reaction: DiscreteReaction, units: UnitWriter) -> str:
    region = units.dimension(reaction.region)
    if reaction.law is not None:
        return f"law {units.expression(reaction.law, Dimension(1, -region, -1))}"
    orders = reaction.reactants
    length = sum(order * units.species_dimension(name) for name, order in orders.items())
    dimension = Dimension(1 - sum(orders.values()), length - region, -1)
    return units.expression(_product(reaction.rate, reaction.factor), dimension)


def _product(rate: float | None, factor: laws.Law | None) -> laws.Law:
    number = laws.Number(1.0 if rate is None else rate)
    if factor is None:
        return number
    if isinstance(factor, laws.Number):
        return laws.Number(number.value * factor.value)
    return factor if number.value == 1 else laws.Call("*", (number, factor))


def _condition(model: DiscreteModel, wall: Wall, units: UnitWriter) -> str:
    inflow = next((own for own in model.reactions if own.name == f"{wall.name}_in"), None)
    if inflow is None:
        return "absorbs"
    held = inflow.factor
    if isinstance(held, laws.Call) and held.arguments[0] == laws.Field(wall.name):
        held = held.arguments[1]
    concentration = Dimension(1, -units.species_dimension(wall.species))
    return f"holds it at {units.expression(_product(inflow.rate, held), concentration)}"


def _parameters(model: DiscreteModel, units: UnitWriter) -> list[tuple[str, str]]:
    values = {}
    for node in (node for reaction in model.reactions for node in reaction.nodes):
        if isinstance(node, laws.Number | laws.Steps) and node.name:
            dimension = None if node.unit is None else Dimension(*node.unit)
            if isinstance(node, laws.Number):
                values[node.name] = units.written(node.value, dimension)
            else:
                values[node.name] = "\n".join(
                    f"from {time:g} s: {units.written(value, dimension)}"
                    for time, value in zip(node.times, node.values, strict=True)
                )
    return list(values.items())
