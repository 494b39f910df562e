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
    sizes = {one.name: one.size or 1.0 for one in network.compartments}
    constants = Translation.of(network, sizes, {}, well_mixed=True).constants
    needed = {
        home for one in network.species if one.name not in constants for home in one.compartments
    }
    if not needed:
        return network, []
    top = max(one.dimension for one in network.compartments)
    needed |= {one.name for one in network.compartments if one.dimension < top}
    needed |= {one.compartments[0] for one in network.reactions} | set(placed)
    idle = [one for one in network.species if needed.isdisjoint(one.compartments)]
    values = {one.name: constants[one.name] for one in idle}
    homes = list(dict.fromkeys(home for one in idle for home in one.compartments))
    reactions = tuple(
        replace(
            one,
            law=laws.substitute(one.law, values),
            compartments=tuple(name for name in one.compartments if name not in homes),
        )
        for one in network.reactions
    )
    species = tuple(one for one in network.species if one.name not in values)
    note = (
        f"left out, since all that they hold is constant ({', '.join(values)}): the compartments "
        f"{', '.join(homes)}. What they exchange with a volume enters or leaves it everywhere."
    )
    return replace(network, species=species, reactions=reactions), [note] if idle else []
