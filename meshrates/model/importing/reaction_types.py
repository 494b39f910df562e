"""Where a reaction runs, if the compartments share out the voxels as StochSS's types do.

StochSS lets a reaction make a species in a type that the species may not enter. No model of ours
holds such molecules, so the reaction moves to its other types, if that leaves its rate as it is.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from meshrates.model.discrete import DiscreteReaction
from meshrates.model.network import NetworkReaction
from meshrates.model.planning.reactions import Chemistry
from meshrates.model.planning.times import mixing_time
from meshrates.model.syntax.place import Place

# The share of a reactant that may react on its way to the new site: about the error in the rate.
_WELL_MIXED = 0.01
_REMEDY = "In StochSS, take that type from the reaction, or add it to the species."


class ReactionTypes(NamedTuple):
    """It fires in those `declared`, of which the `usable` can hold its products."""

    declared: list[str]
    usable: list[str]
    fault: str

    @classmethod
    def of(
        cls,
        reaction: NetworkReaction,
        inputs: Sequence[str],
        homes: Mapping[str, Sequence[str]],
        matched: Mapping[str, str],
        chemistry: Chemistry,
        place: Place,
    ) -> "ReactionTypes":
        def holds(compartment: str, species: str) -> bool:
            extent, home = chemistry.regions[matched[compartment]], chemistry.home(species)
            reach = home if extent.kind == "cells" else chemistry.regions.extents.touched(home)
            return extent.kind == reach.kind and bool(extent & reach)

        declared = [
            name
            for name in reaction.compartments
            if all(name in homes[species] and holds(name, species) for species in inputs)
        ]
        barred = {name: [s for s in reaction.products if not holds(name, s)] for name in declared}
        usable = [name for name in declared if not barred[name]]
        faults = (
            f"it makes {species[0]} in {name}, where {species[0]} cannot be."
            for name, species in barred.items()
            if species
        )
        fault = next(faults, "")
        if fault and not usable:
            raise place.error(f"{fault} {_REMEDY}")
        return cls(declared, usable, fault)

    def crowding(self, sizes: Mapping[str, float]) -> float:
        """How many times faster it must run where it can, to keep its total."""
        return sum(sizes[name] for name in self.declared) / sum(sizes[name] for name in self.usable)

    def check_move(
        self, channels: list[DiscreteReaction], crowding: float, chemistry: Chemistry, place: Place
    ) -> None:
        if not self.fault:
            return
        usable = ", ".join(self.usable)
        if not all(_stays_mixed(channel, crowding, chemistry) for channel in channels):
            raise place.error(
                f"{self.fault} Running it in {usable} alone could change its rate. {_REMEDY}"
            )
        place.warn(f"{self.fault} So it runs in {usable} alone, at the same total rate.")


def _stays_mixed(channel: DiscreteReaction, crowding: float, chemistry: Chemistry) -> bool:
    """Whether diffusion keeps up with it. Beyond the first order, that depends on the counts."""
    if channel.rate is None or sum(channel.reactants.values()) > 1:
        return False
    if not channel.reactants:
        return True
    [name], regions = channel.reactants, chemistry.regions
    size, diffusion = regions.extents.size, min(chemistry.species[name].diffusion)
    per_molecule = channel.rate * size(regions[channel.region]) / size(chemistry.home(name))
    way = crowding * mixing_time(regions.mesh.points, diffusion)
    return diffusion > 0 and per_molecule * way <= _WELL_MIXED
