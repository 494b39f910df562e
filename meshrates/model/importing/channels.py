"""From an imported reaction to irreversible channels, with mass action wherever it is exact."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.importing import net_rates
from meshrates.model.importing.kinetics import MassAction, constant, mass_action, scaled
from meshrates.model.law import Law, Number, Symbol
from meshrates.model.network import Network, NetworkReaction
from meshrates.model.planning.regions import unused_name
from meshrates.model.syntax.parsing import MAX_LAW_DEPTH, depth
from meshrates.model.syntax.place import Place


def with_unique_names(channels: list[DiscreteReaction]) -> list[DiscreteReaction]:
    """A file may already have the name that a backward channel is given."""
    renamed: dict[str, DiscreteReaction] = {}
    for channel in channels:
        name = unused_name(channel.name, renamed)
        renamed[name] = replace(channel, name=name)
    return list(renamed.values())


@dataclass(frozen=True)
class Translation:
    """How the network's laws are read in the model.

    Attributes
    ----------
    constants
        The sizes of the compartments, and the concentrations that never change.
    steps
        The concentration of one molecule of each species in the source's compartment.
    factors
        Each species' concentration in the network, for a concentration of 1 in the model.
    well_mixed
        Whether a law is the propensity itself, so that k x^2 must not become k x (x - 1).
    """

    constants: Mapping[str, Law]
    steps: Mapping[str, float]
    factors: Mapping[str, float]
    well_mixed: bool

    @classmethod
    def of(
        cls,
        network: Network,
        sizes: Mapping[str, float],
        factors: Mapping[str, float],
        well_mixed: bool,
    ) -> "Translation":
        constants: dict[str, Law] = {name: Number(size) for name, size in sizes.items()}
        for species in network.species:
            density = species.initial[0].density if species.fixed and species.initial else None
            value = None if density is None else constant(laws.substitute(density, constants))
            if value is not None:
                constants[species.name] = Number(value)
        steps = {
            species.name: 1 / sum(sizes.get(name, 0.0) for name in species.compartments)
            for species in network.species
        }
        return cls(constants, steps, factors, well_mixed)

    def inputs(self, reaction: NetworkReaction) -> list[str]:
        in_law = [name for name in laws.symbols(reaction.law) if name not in self.constants]
        return list(dict.fromkeys([*reaction.reactants, *in_law]))

    def channels(
        self, reaction: NetworkReaction, region: str, factor: float, place: Place
    ) -> list[DiscreteReaction]:
        """`factor` turns the value of the law into a rate density in `region`."""
        law = laws.substitute(reaction.law, self.constants)
        forward, back = self._directions(reaction, law, place)
        sides = [(reaction.name, reaction.reactants, reaction.products, forward)]
        if back is not None:
            sides.append((f"{reaction.name}_back", reaction.products, reaction.reactants, back))
        return [
            self._in_model(
                DiscreteReaction(name, region, used, made, law=tree), tree, factor, place
            )
            for name, used, made, tree in sides
        ]

    def _directions(
        self, reaction: NetworkReaction, law: Law, place: Place
    ) -> tuple[Law, Law | None]:
        parts = net_rates.split(law, self.steps)
        if not reaction.reversible:
            if not self.well_mixed and (parts is None or parts[1] is not None):
                place.warn(
                    f"the law of reaction '{reaction.name}' may turn negative in a voxel, which "
                    "no simulator can run. Check it, or mark the reaction as reversible."
                )
            return law, None
        if parts is None or (parts[1] and not self._needs(parts[1], reaction.products)):
            raise place.error(
                f"the law of the reversible reaction '{reaction.name}' is not a forward rate less "
                "a backward one. Write it as two reactions, or mark it as irreversible."
            )
        return parts

    def _needs(self, law: Law, species: Mapping[str, int]) -> bool:
        """Whether the law is zero without these species, as that of a reaction using them is."""
        ones = {name: np.asarray(1.0) for name in laws.symbols(law)}
        return (
            not species or laws.evaluate(law, ones | dict.fromkeys(species, np.asarray(0.0))) == 0
        )

    def _in_model(
        self, channel: DiscreteReaction, law: Law, factor: float, place: Place
    ) -> DiscreteReaction:
        name, region, used, made = channel.name, channel.region, channel.reactants, channel.products
        found = mass_action(law, self.steps)
        if found is not None and self._is_exact(found, used):
            factors = [self.factors[species] ** n for species, n in found.orders.items()]
            rate = found.rate * factor * math.prod(factors)
            catalysts = {species: 1 for species in found.orders if species not in used}
            made = {**made, **{species: made.get(species, 0) + 1 for species in catalysts}}
            if math.isfinite(rate):
                return DiscreteReaction(name, region, {**used, **catalysts}, made, rate)
        concentrations = {
            species: scaled(Symbol(species), self.factors[species]) for species in laws.symbols(law)
        }
        law = scaled(laws.substitute(law, concentrations), factor)
        numbers = [node.value for node in laws.nodes(law) if isinstance(node, Number)]
        if not all(map(math.isfinite, numbers)) or not 0 <= (constant(law) or 0) < math.inf:
            raise place.error(f"the rate of reaction '{name}' is negative or not finite. Check it.")
        if depth(law) > MAX_LAW_DEPTH:
            raise place.error(f"the law of reaction '{name}' is nested too deeply. Simplify it.")
        return DiscreteReaction(name, region, used, made, law=law)

    def _is_exact(self, found: MassAction, reactants: Mapping[str, int]) -> bool:
        """Whether mass action means the same. A species that only appears in the law catalyses."""
        if found.rate == 0:
            return True
        if any(found.orders.get(name) != count for name, count in reactants.items()):
            return False
        if any(order > 1 for name, order in found.orders.items() if name not in reactants):
            return False
        return found.discrete or not self.well_mixed or max(found.orders.values(), default=0) <= 1
