"""Compartments that only supply or swallow molecules, such as the medium around a cell."""

from collections.abc import Collection
from dataclasses import replace

from meshrates.model import law as laws
from meshrates.model.importing.channels import Translation
from meshrates.model.network import Network


def without_reservoirs(network: Network, placed: Collection[str]) -> tuple[Network, list[str]]:
    """Leave out the volumes whose species are all constant, and write their values in the
    laws. Those that are `placed` on the mesh stay. Also returns what the user should be told.
    """
    if network.spatial:
        return network, []
    sizes = {compartment.name: compartment.size or 1.0 for compartment in network.compartments}
    constants = Translation.of(network, sizes, {}, well_mixed=True).constants
    needed = {
        home
        for species in network.species
        if species.name not in constants
        for home in species.compartments
    }
    if not needed:
        return network, []
    dimensions = {compartment.name: compartment.dimension for compartment in network.compartments}
    needed |= {name for name in dimensions if dimensions[name] < max(dimensions.values())}
    needed |= {reaction.compartments[0] for reaction in network.reactions} | set(placed)
    idle = [species for species in network.species if needed.isdisjoint(species.compartments)]
    values = {species.name: constants[species.name] for species in idle}
    homes = list(dict.fromkeys(home for species in idle for home in species.compartments))
    reactions = tuple(
        replace(
            reaction,
            law=laws.substitute(reaction.law, values),
            compartments=tuple(name for name in reaction.compartments if name not in homes),
        )
        for reaction in network.reactions
    )
    species = tuple(species for species in network.species if species.name not in values)
    note = (
        f"left out, since all that they hold is constant ({', '.join(values)}): the compartments "
        f"{', '.join(homes)}. What they exchange with a volume enters or leaves it everywhere."
    )
    return replace(network, species=species, reactions=reactions), [note] if idle else []
