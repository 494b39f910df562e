"""How many molecules an imported network starts with, and how to make that a usable number."""

import math
from collections.abc import Mapping

from meshrates.model.network import Network
from meshrates.model.syntax.parsing import MAX_COUNT
from meshrates.model.syntax.place import Place
from meshrates.support.arguments import real_number
from meshrates.support.errors import InputError

_TOO_MANY = 1e8  # a simulation of more takes days, if the simulator holds them at all
_REMEDY = "Give --molecules 100000, or another total, to scale it and keep its dynamics."


def system_size(
    network: Network, amounts: Mapping[str, float], wanted: object, place: Place
) -> float:
    """The factor on all volumes with which the species that change start with `wanted` molecules.

    `amounts` are each species' molecules without it. Where none are wanted the factor is 1, and
    the user is told if the amounts are of no use.
    """
    changing = {entry.name: amounts[entry.name] for entry in network.species if not entry.fixed}
    total = sum(changing.values())
    if wanted is None:
        is_valid = all(0 <= amount < math.inf for amount in changing.values())
        if is_valid and (0 < total < 1 or total > _TOO_MANY):
            _report(total, max(changing.values()), place)
        return 1.0
    number = real_number(wanted, "the number of molecules")
    if not 1 <= number <= MAX_COUNT:
        raise InputError(f"the number of molecules must be from 1 to {MAX_COUNT:,}, not {wanted}.")
    total = total or sum(amounts.values())  # all else may be made from a constant supply
    if not 0 < total < math.inf:
        raise place.error(
            f"it starts with {total:g} molecules, which no factor makes {number:g}. "
            "Give a species an initial amount, or leave out --molecules."
        )
    return number / total


def _report(total: float, largest: float, place: Place) -> None:
    opening = f"it starts with {total:.3g} molecules"
    if largest > MAX_COUNT:
        raise place.error(f"{opening}, more than a simulator can count ({MAX_COUNT:,}). {_REMEDY}")
    place.warn(f"{opening}, too {'few' if total < 1 else 'many'} to simulate. {_REMEDY}")
