"""How an imported law that may be negative becomes a forward and a backward rate."""

from collections.abc import Collection, Mapping

import numpy as np

from meshrates.model import law as laws
from meshrates.model.importing import net_rates
from meshrates.model.law import Call, Law, Number, Symbol
from meshrates.model.network import NetworkReaction, note
from meshrates.model.syntax.place import Place


def directions(
    reaction: NetworkReaction, law: Law, steps: Mapping[str, float], well_mixed: bool, place: Place
) -> tuple[Law, Law | None]:
    """Two rates whose difference is `law`. `steps` is as for `mass_action`."""
    name, parts = reaction.name, net_rates.split(law, steps)
    if parts is not None and (parts[1] is None or _runs_back(reaction, parts[1])):
        if parts[1] is not None and not reaction.reversible:
            note(place, f"{name} is marked irreversible, but its law has a backward rate.")
        return parts
    if reaction.is_rule:
        raise place.error(
            f"the rate rule for '{next(iter(reaction.products))}' cannot be imported: it is not "
            "production less a loss that ends when the species runs out. Write it as reactions."
        )
    if (reaction.reversible or parts is not None) and _can_reverse(reaction, law):
        message = (
            f"the law of reaction '{name}' may turn negative. It runs one way at a time, by the "
            "sign of the law, and stops if a species that it uses runs out."
        )
        if well_mixed and not reaction.reversible:
            note(place, message)  # until the law is negative, it is the propensity as written
        else:
            place.warn(f"{message} This keeps the net rate, but the file does not give the noise.")
        return Call("max", (law, Number(0.0))), Call("max", (Call("neg", (law,)), Number(0.0)))
    if reaction.reversible:
        raise place.error(
            f"the law of the reversible reaction '{name}' is not a forward rate less "
            "a backward one. Write it as two reactions, or mark it as irreversible."
        )
    if not well_mixed:
        place.warn(
            f"the law of reaction '{name}' may turn negative in a voxel, which no simulator can "
            "run. Check it."
        )
    return law, None


def _runs_back(reaction: NetworkReaction, subtracted: Law) -> bool:
    """Whether the subtracted terms are the rate of the backward reaction."""
    if reaction.products and _without(reaction.products, subtracted) != 0:
        return False
    # In k A (n - B) they only count free sites, and to split them off would add noise.
    return reaction.reversible or bool(
        reaction.reactants and reaction.products and _without(reaction.reactants, subtracted) > 0
    )


def _can_reverse(reaction: NetworkReaction, law: Law) -> bool:
    """Not if it goes on taking products that have run out, or then has no limit."""
    inputs = set(laws.symbols(law))
    takes = reaction.products and (
        inputs.isdisjoint(reaction.products) or _without(inputs, law) < 0
    )
    return not (takes or np.isinf(_without(reaction.products, law)))


def _without(absent: Collection[str], law: Law) -> float:
    """The value with these species at 0, and all else that varies at 1."""

    def number(leaf: Law) -> Law:
        is_absent = isinstance(leaf, Symbol) and leaf.name in absent
        return leaf if isinstance(leaf, Number) else Number(float(not is_absent))

    return float(laws.evaluate(laws.with_leaves(law, number), {}))
