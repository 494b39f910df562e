"""Species and reactions in compartments.

SBML gives a species one compartment, so one that lives in several gets a copy in each.
"""

import math
from collections.abc import Mapping, Sequence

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
    laws,
)
from meshrates_adapters.sbml.continuous.partition import OUTSIDE, WHOLE, SbmlCompartment
from meshrates_adapters.sbml.elements import add, add_spatial, part_of, set_spatial
from meshrates_adapters.sbml.mathml import add_reaction, product
from meshrates_adapters.sbml.quantities import Powers, Quantities, rewritten


class ContinuousNetwork:
    """`compartments` lists the volumes first, in the order that membranes' `sides` refer to.

    Species and compartments get their ids at once, so that users' names are the first served.
    `limits` collects what the standard layers lose.
    """

    def __init__(
        self, model: DiscreteModel, compartments: Sequence[SbmlCompartment], quantities: Quantities
    ) -> None:
        self._model, self._compartments, self._quantities = model, compartments, quantities
        self._species = {species.name: species for species in model.species}
        self.limits: list[str] = []
        self._stepping: dict[Steps, Symbol] = {}
        self.copies: dict[str, dict[SbmlCompartment, str]] = {}
        for species in model.species:
            homes = [home for home in compartments if home.share_of(species)]
            self.copies[species.name] = {
                home: quantities.ids.claim(
                    species.name if len(homes) == 1 else f"{species.name}_{home.name}"
                )
                for home in homes
            }
        self.compartment_ids = {home: quantities.ids.claim(home.name) for home in compartments}

    def dimensions(self, home: SbmlCompartment) -> int:
        """A flat mesh is a slab of thickness 1, since VCell has no compartments of dimension 1."""
        mesh = self._model.mesh
        return 2 if home.sides or mesh.points.shape[1] > mesh.dimension else 3

    def add_species(self, species: DiscreteSpecies, home: SbmlCompartment, initial: float) -> None:
        copies = self.copies[species.name]
        element = add(
            part_of(self._quantities.model, "listOfSpecies"),
            "species",
            id=copies[home],
            name=species.name if len(copies) == 1 else copies[home],
            compartment=self.compartment_ids[home],
            initialConcentration=initial,
            hasOnlySubstanceUnits=False,
            boundaryCondition=False,
            constant=False,
        )
        set_spatial(element, isSpatial=True)
        stem = f"D_{copies[home]}"
        constant = self._quantities.parameter(stem, home.diffusion_of(species), (0, 2, -1), stem)
        add_spatial(constant, "diffusionCoefficient", variable=copies[home], type="isotropic")

    def add_reaction(self, reaction: DiscreteReaction) -> None:
        places = [place for place in self._compartments if reaction.region in place.shares]
        involved = dict.fromkeys((*reaction.inputs, *reaction.products))
        for place in places:
            homes = {name: home for name in involved if (home := self._home_near(name, place))}
            if len(homes) < len(involved):
                self.limits.append(
                    f"reaction {reaction.name!r} is left out of {self.compartment_ids[place]}, "
                    "which not all of its species can reach."
                )
                continue
            ids = {name: self.copies[name][home] for name, home in homes.items()}
            stem = reaction.name if len(places) == 1 else f"{reaction.name}_{place.name}"
            self._add_local(
                stem,
                place,
                {ids[name]: count for name, count in reaction.reactants.items()},
                {ids[name]: count for name, count in reaction.products.items()},
                self._law(reaction, place, homes),
                tuple(ids[name] for name in reaction.inputs),
            )

    def join_copies(self, species: DiscreteSpecies, pixel_width: float) -> bool:
        """Let a species cross between its volumes. Returns whether it needs to.

        The permeability is the one that diffusion itself has between two pixels, so on the image
        the copies behave as a single species.
        """
        copies, joined = self.copies[species.name], False
        for place in self._compartments:
            homes = [home for home in self.sides(place) if home in copies]
            constants = [home.diffusion_of(species) for home in homes]
            if len(homes) < 2 or not all(constants):
                continue
            first, second = (copies[home] for home in homes)
            speed = 2 / (1 / constants[0] + 1 / constants[1]) / pixel_width
            permeability = self._quantities.constant(f"P_{first}_{second}", speed, (0, 1, -1))
            law = product(permeability, Call("-", (Symbol(first), Symbol(second))))
            self._add_local(f"{first}_to_{second}", place, {first: 1}, {second: 1}, law, net=True)
            joined = True
        return joined

    def in_standard_terms(self, law: Law) -> Law:
        """The law with parameters for its named numbers, fields and steps."""
        return rewritten(law, self._portable)

    def sides(self, place: SbmlCompartment) -> list[SbmlCompartment]:
        return [self._compartments[side] for side in place.sides or () if side != OUTSIDE]

    def _home_near(self, species: str, place: SbmlCompartment) -> SbmlCompartment | None:
        near = (place, *self.sides(place))
        return next((home for home in near if home in self.copies[species]), None)

    def _law(
        self,
        reaction: DiscreteReaction,
        place: SbmlCompartment,
        homes: Mapping[str, SbmlCompartment],
    ) -> Law:
        """The rate density. What covers only a share of a membrane is spread over all of it."""
        concentrations: dict[str, Law] = {}
        for name, home in homes.items():
            concentrations[name] = Symbol(self.copies[name][home])
            if (share := home.share_of(self._species[name])) < WHOLE:
                concentrations[name] = Call("/", (concentrations[name], Number(share)))
        if reaction.law is None:
            law = self._mass_action(reaction, place, homes, concentrations)
        else:
            law = self.in_standard_terms(laws.substitute(reaction.law, concentrations))
        share = place.shares[reaction.region]
        return law if share >= WHOLE else product(Number(share), law)

    def _mass_action(
        self,
        reaction: DiscreteReaction,
        place: SbmlCompartment,
        homes: Mapping[str, SbmlCompartment],
        concentrations: Mapping[str, Law],
    ) -> Law:
        orders = reaction.reactants
        length = sum(order * self.dimensions(homes[name]) for name, order in orders.items())
        unit = (1 - sum(orders.values()), length - self.dimensions(place), -1)
        rate: list[Law] = []
        if reaction.factor is None or reaction.rate != 1:
            rate.append(self._quantities.constant(f"k_{reaction.name}", reaction.rate or 0.0, unit))
        if reaction.factor is not None:
            rate.append(self.in_standard_terms(reaction.factor))
        factors = [
            concentrations[name] if order == 1 else Call("^", (concentrations[name], Number(order)))
            for name, order in orders.items()
        ]
        return product(*rate, *factors)

    def _portable(self, node: Law) -> Law:
        if isinstance(node, Call) and node.function == "ln":
            # Spatial Model Editor takes ln for the logarithm to base 10.
            return product(Number(math.log(10)), Call("log10", node.arguments))
        if isinstance(node, Number) and (node.name or any(node.unit or ())):
            return self._quantities.constant(node.name or "constant", node.value, self._unit(node))
        if isinstance(node, Steps):
            if node not in self._stepping:
                self._stepping[node] = self._add_steps(node)
            return self._stepping[node]
        return self._field(node.name) if isinstance(node, Field) else node

    def _unit(self, number: Number | Steps) -> Powers | None:
        # The slab's thickness adds a length to some units, and nothing tells to which.
        slab = self._model.mesh.points.shape[1] == 2
        return None if slab and number.unit and any(number.unit[:2]) else number.unit

    def _field(self, name: str) -> Law:
        """A coordinate, whose id is its name, or the mean speed of a wall."""
        model = self._model
        if name in laws.AXES:
            return Symbol(name) if name in laws.AXES[: model.mesh.points.shape[1]] else Number(0)
        wall = next(wall for wall in model.walls if wall.name == name)
        region = model.region(wall.region)
        speed = float(np.average(wall.speeds, weights=region.measures))
        return self._quantities.constant(f"k_{name}", speed, (0, int(region.kind == "facets"), -1))

    def _add_steps(self, steps: Steps) -> Symbol:
        symbol = self._quantities.stepping(
            steps.name, steps.values[0], self._unit(steps), steps.name
        )
        for time, value in zip(steps.times[1:], steps.values[1:], strict=True):
            self._quantities.event(f"{symbol.name}_step", time, {symbol: value})
        self.limits.append(f"parameter {steps.name!r} steps by events, which VCell refuses.")
        return symbol

    def _add_local(
        self,
        name: str,
        place: SbmlCompartment,
        reactants: Mapping[str, int],
        products: Mapping[str, int],
        law: Law,
        species_in_law: tuple[str, ...] = (),
        *,
        net: bool = False,
    ) -> None:
        element = add_reaction(
            part_of(self._quantities.model, "listOfReactions"),
            reactants,
            products,
            law,
            species_in_law=species_in_law,
            id=self._quantities.ids.claim(name),
            name=name,
            reversible=net,
            compartment=self.compartment_ids[place],
        )
        set_spatial(element, isLocal=True)
