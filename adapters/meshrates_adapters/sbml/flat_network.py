"""A discrete model as one network, with a species for each voxel and a reaction for each jump."""

import functools
from collections.abc import Mapping

import numpy as np

from meshrates.formats.interface import (
    Call,
    DiscreteModel,
    DiscreteReaction,
    DiscreteSpecies,
    Law,
    Number,
    Symbol,
    jumps_of,
    laws,
)
from meshrates_adapters.identifiers import Identifiers
from meshrates_adapters.sbml.elements import add, new_model, part_of
from meshrates_adapters.sbml.mathml import add_reaction, product
from meshrates_adapters.sbml.quantities import Quantities, rewritten, sbml_ids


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
        for voxel in np.flatnonzero(measures).tolist():
            id_of = functools.partial(self._id, voxel=voxel)
            counts = {name: Symbol(id_of(name)) for name in reaction.inputs}
            volumes = {name: float(self._species[name].volumes[voxel]) for name in counts}
            add_reaction(
                self._reactions,
                {id_of(name): count for name, count in reaction.reactants.items()},
                {id_of(name): count for name, count in reaction.products.items()},
                self._propensity(reaction, float(measures[voxel]), counts, volumes),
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

    def _propensity(
        self,
        reaction: DiscreteReaction,
        measure: float,
        counts: Mapping[str, Law],
        volumes: Mapping[str, float],
    ) -> Law:
        if reaction.law is None:
            return self._mass_action(reaction, measure, counts, volumes)
        concentrations = {name: Call("/", (counts[name], Number(volumes[name]))) for name in counts}
        law = product(Number(measure), laws.substitute(reaction.law, concentrations))
        gates = [
            _at_least(counts[name], order)
            for name, order in reaction.reactants.items()
            if order > 1 or not _has_factor(reaction.law, name)
        ]
        return product(rewritten(law, self._parameter), *gates)

    def _mass_action(
        self,
        reaction: DiscreteReaction,
        measure: float,
        counts: Mapping[str, Law],
        volumes: Mapping[str, float],
    ) -> Law:
        scale, factors = measure, []
        for name, order in reaction.reactants.items():
            for taken in range(order):
                scale /= volumes[name]
                factors.append(Call("-", (counts[name], Number(taken))) if taken else counts[name])
        rate = self._quantities.constant(f"k_{reaction.name}", reaction.rate or 0.0, None)
        return product(rate, *([] if scale == 1 else [Number(scale)]), *factors)

    def _parameter(self, node: Law) -> Law:
        """GillesPy2 pastes laws into C++, where whole numbers would divide as integers. It also
        replaces parameters as plain text, so their ids get a prefix that no function contains.
        """
        if not isinstance(node, Number):
            return node
        if node.name is None and not float(f"{node.value:.15g}").is_integer():
            return node
        name = node.name or f"{node.value:g}"
        return self._quantities.constant(f"p_{name}", node.value, node.unit, name)


def _at_least(count: Law, least: int) -> Law:
    """1 if a whole `count` reaches `least`, else 0; without `piecewise`, which GillesPy2 lacks."""
    excess = Call("-", (count, Number(least - 0.5)))
    sign = Call("/", (excess, Call("abs", (excess,))))
    return Call("+", (Number(0.5), product(Number(0.5), sign)))


def _has_factor(law: Law, species: str) -> bool:
    if isinstance(law, Call) and law.function in ("*", "/"):
        terms = law.arguments if law.function == "*" else law.arguments[:1]
        return any(_has_factor(term, species) for term in terms)
    return law == Symbol(species)
