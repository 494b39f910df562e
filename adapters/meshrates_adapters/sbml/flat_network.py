"""A discrete model as one network, with a species for each voxel and a reaction for each jump."""

import functools
import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from meshrates.formats.interface import (
    Call,
    DiscreteModel,
    DiscreteReaction,
    DiscreteSpecies,
    Field,
    Law,
    Number,
    Steps,
    Symbol,
    jumps_of,
    laws,
)
from meshrates_adapters.identifiers import Identifiers
from meshrates_adapters.sbml.clock import add_steps
from meshrates_adapters.sbml.elements import add, new_model, part_of
from meshrates_adapters.sbml.mathml import add_reaction, product
from meshrates_adapters.sbml.quantities import Quantities, rewritten, sbml_ids


class _Gates(NamedTuple):
    """The `orders` of the reactants whose lack must turn a law off.

    A `singular` law, such as A / (A + B), is not finite then, and zero times that is not zero. So
    it is shown enough molecules while it is off.
    """

    orders: Mapping[str, int]
    singular: bool


class VoxelNetwork:
    """Species s in voxel i has the id `stems[s]` followed by "_" and i."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model = model
        self._species = {species.name: species for species in model.species}
        supply = Identifiers(["voxel"])
        self.stems = {name: supply.claim(name) for name in self._species}
        voxels = range(len(model.volumes))
        taken = [f"{stem}_{voxel}" for stem in ("voxel", *self.stems.values()) for voxel in voxels]
        self._ids = sbml_ids(taken)
        self.sbml = new_model(self._ids.claim(model.name), model.name, spatial=False)
        self._quantities = Quantities(self.sbml, model.unit, self._ids)
        self._reactions = part_of(self.sbml, "listOfReactions")
        self._fields = model.fields
        self._steps = add_steps(model, self._quantities)
        self.functions: dict[str, set[str]] = {}  # those that each reaction needs, by its name

    def add_voxels(self) -> None:
        compartments = part_of(self.sbml, "listOfCompartments")
        for voxel, volume in enumerate(self._model.volumes.tolist()):
            add(
                compartments,
                "compartment",
                id=f"voxel_{voxel}",
                spatialDimensions=self._model.mesh.dimension,
                size=volume,
                constant=True,
            )
        listed = part_of(self.sbml, "listOfSpecies")
        for species in self._model.species:
            for voxel in np.flatnonzero(species.volumes).tolist():
                add(
                    listed,
                    "species",
                    id=self._id(species.name, voxel),
                    compartment=f"voxel_{voxel}",
                    initialAmount=int(species.initial[voxel]),
                    hasOnlySubstanceUnits=True,
                    boundaryCondition=False,
                    constant=False,
                )

    def add_reaction(self, reaction: DiscreteReaction) -> None:
        measures = self._model.region(reaction.region).measures
        functions = self.functions[reaction.name] = set()
        gated = self._gated(reaction)
        for voxel in np.flatnonzero(measures).tolist():
            id_of = functools.partial(self._id, voxel=voxel)
            counts = {name: Symbol(id_of(name)) for name in reaction.inputs}
            volumes = {name: float(self._species[name].volumes[voxel]) for name in counts}
            if reaction.law is None:
                law = self._mass_action(reaction, voxel, float(measures[voxel]), counts, volumes)
            else:
                density = self._in_voxel(reaction.law, voxel)
                law = self._by_law(density, float(measures[voxel]), counts, volumes, gated)
            functions |= {node.function for node in laws.nodes(law) if isinstance(node, Call)}
            add_reaction(
                self._reactions,
                {id_of(name): count for name, count in reaction.reactants.items()},
                {id_of(name): count for name, count in reaction.products.items()},
                law,
                species_in_law=tuple(map(id_of, reaction.inputs)),
                id=self._ids.claim(f"{reaction.name}_{voxel}"),
                reversible=False,
            )

    def add_jumps(self, species: DiscreteSpecies) -> None:
        jumps = jumps_of(species.generator).tocoo()
        columns = jumps.col.tolist(), jumps.row.tolist(), jumps.data.tolist()
        for source, destination, rate in zip(*columns, strict=True):
            start = self._id(species.name, source)
            add_reaction(
                self._reactions,
                {start: 1},
                {self._id(species.name, destination): 1},
                product(Number(rate), Symbol(start)),
                id=self._ids.claim(f"{start}_to_{destination}"),
                reversible=False,
            )

    def _id(self, species: str, voxel: int) -> str:
        return f"{self.stems[species]}_{voxel}"

    def _in_voxel(self, law: Law, voxel: int) -> Law:
        def local(node: Law) -> Law:
            if isinstance(node, Field):
                return Number(float(self._fields[node.name][voxel]), f"{node.name}_{voxel}")
            return _decided(node)

        return rewritten(law, local)

    def _gated(self, reaction: DiscreteReaction) -> _Gates:
        """What makes a law zero without its reactants, unless it is so by itself."""
        if reaction.law is None:
            return _Gates({}, singular=False)
        model, absent = self._model, [*([name] for name in reaction.reactants), reaction.inputs]
        voxels = np.flatnonzero(model.region(reaction.region).measures)
        fields = {name: values[voxels] for name, values in self._fields.items()}
        singular = False
        for names, time in itertools.product(absent, (0.0, *model.step_times)):
            state = {
                name: (name not in names) / self._species[name].volumes[voxels]
                for name in reaction.inputs
            }
            values = laws.evaluate(laws.at_time(reaction.law, time), state, fields)
            singular |= not np.isfinite(values).all()
        orders = {
            name: order
            for name, order in reaction.reactants.items()
            if singular or order > 1 or not _has_factor(reaction.law, name)
        }
        return _Gates(orders, singular)

    def _by_law(
        self,
        density: Law,
        measure: float,
        counts: Mapping[str, Law],
        volumes: Mapping[str, float],
        gated: _Gates,
    ) -> Law:
        gates = {name: _at_least(counts[name], order) for name, order in gated.orders.items()}
        seen = dict(counts)
        for name, gate in gates.items() if gated.singular else ():
            filler = product(Number(gated.orders[name]), Call("-", (Number(1), gate)))
            seen[name] = Call("+", (counts[name], filler))
        concentrations = {name: Call("/", (seen[name], Number(volumes[name]))) for name in seen}
        law = product(Number(measure), laws.substitute(density, concentrations))
        return product(rewritten(law, self._parameter), *gates.values())

    def _mass_action(
        self,
        reaction: DiscreteReaction,
        voxel: int,
        measure: float,
        counts: Mapping[str, Law],
        volumes: Mapping[str, float],
    ) -> Law:
        scale, factors = measure, []
        for name, order in reaction.reactants.items():
            for taken in range(order):
                scale /= volumes[name]
                factors.append(Call("-", (counts[name], Number(taken))) if taken else counts[name])
        rate: list[Law] = []
        if reaction.factor is None or reaction.rate != 1:
            rate.append(self._quantities.constant(f"k_{reaction.name}", reaction.rate or 0.0, None))
        if reaction.factor is not None:
            rate.append(rewritten(self._in_voxel(reaction.factor, voxel), self._parameter))
        return product(*rate, *([] if scale == 1 else [Number(scale)]), *factors)

    def _parameter(self, node: Law) -> Law:
        """GillesPy2 pastes laws into C++, where whole numbers would divide as integers. It also
        replaces parameters as plain text, so their ids get a prefix that no function contains.
        """
        if isinstance(node, Steps):
            return self._steps[node]
        if not isinstance(node, Number):
            return node
        if node.name is None and not float(f"{node.value:.15g}").is_integer():
            return node
        name = node.name or f"{node.value:g}"
        return self._quantities.constant(f"p_{name}", node.value, node.unit, name)


def _decided(node: Law) -> Law:
    """The outcome of a condition on constants, since GillesPy2 has no conditions."""
    if not isinstance(node, Call):
        return node
    if node.function == "piecewise" and laws.is_constant(node.arguments[1]):
        return node.arguments[0 if laws.evaluate(node.arguments[1], {}) else 2]
    if laws.is_condition(node) and laws.is_constant(node):
        return Number(float(laws.evaluate(node, {})))
    return node


def _at_least(count: Law, least: int) -> Law:
    """1 if a whole `count` reaches `least`, else 0; without `piecewise`, which GillesPy2 lacks."""
    excess = Call("-", (count, Number(least - 0.5)))
    sign = Call("/", (excess, Call("abs", (excess,))))
    return Call("+", (Number(0.5), product(Number(0.5), sign)))


def _has_factor(law: Law, species: str) -> bool:
    if isinstance(law, Call) and law.function in ("*", "/"):
        terms = law.arguments if law.function == "*" else law.arguments[:1]
        return any(_has_factor(term, species) for term in terms)
    if isinstance(law, Call) and law.function in ("+", "-", "piecewise"):
        terms = law.arguments[::2] if law.function == "piecewise" else law.arguments
        return all(_has_factor(term, species) for term in terms)
    return law == Symbol(species) or (isinstance(law, Number) and not (law.name or law.value))
