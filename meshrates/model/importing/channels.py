"""From an imported reaction to irreversible channels, with mass action wherever it is exact."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.importing.directions import directions
from meshrates.model.importing.kinetics import MassAction, constant, mass_action, scaled, separated
from meshrates.model.law import Law, Number, Steps, Symbol
from meshrates.model.network import Network, NetworkReaction
from meshrates.model.planning.regions import unused_name
from meshrates.model.syntax.parsing import MAX_LAW_DEPTH, depth
from meshrates.model.syntax.place import Place


class StepNames:
    """Gives each distinct `Steps` a name of its own, since a model knows them by name."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = set(taken)
        self._known: dict[Steps, Steps] = {}

    def applied(self, law: Law) -> Law:
        return laws.with_leaves(law, self._renamed)

    def _renamed(self, leaf: Law) -> Law:
        if not isinstance(leaf, Steps):
            return leaf
        if leaf not in self._known:
            self._known[leaf] = replace(leaf, name=unused_name(leaf.name, self._taken))
            self._taken.add(self._known[leaf].name)
        return self._known[leaf]


def with_unique_names(channels: list[DiscreteReaction], steps: StepNames) -> list[DiscreteReaction]:
    """A file may already have the name that a backward channel is given."""
    renamed: dict[str, DiscreteReaction] = {}
    for channel in channels:
        name = unused_name(channel.name, renamed)
        law, factor = (tree and steps.applied(tree) for tree in (channel.law, channel.factor))
        renamed[name] = replace(channel, name=name, law=law, factor=factor)
    return list(renamed.values())


@dataclass(frozen=True)
class Translation:
    """How the network's laws are read in the model.

    Attributes
    ----------
    constants
        The sizes of the compartments, the concentrations that never change, and the coordinates.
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
        forward, back = directions(reaction, law, self.steps, self.well_mixed, place)
        sides = [(reaction.name, reaction.reactants, reaction.products, forward)]
        if back is not None:
            sides.append((f"{reaction.name}_back", reaction.products, reaction.reactants, back))
        return [
            self._in_model(
                DiscreteReaction(name, region, used, made, law=tree), tree, factor, place
            )
            for name, used, made, tree in sides
            if not (reaction.is_rule and constant(tree) == 0)
        ]

    def _in_model(
        self, channel: DiscreteReaction, law: Law, factor: float, place: Place
    ) -> DiscreteReaction:
        name, region, used, made = channel.name, channel.region, channel.reactants, channel.products
        steady, varying = separated(law)
        found = mass_action(steady, self.steps)
        if found is not None and self._is_exact(found, used):
            factors = [self.factors[species] ** n for species, n in found.orders.items()]
            rate = found.rate * factor * math.prod(factors)
            catalysts = {species: 1 for species in found.orders if species not in used}
            made = {**made, **{species: made.get(species, 0) + 1 for species in catalysts}}
            if math.isfinite(rate):
                return DiscreteReaction(
                    name, region, {**used, **catalysts}, made, rate, factor=varying
                )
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
