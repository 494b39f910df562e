"""Jump rates that are kept from one step of a parameter sweep to the next."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from meshrates.model.blueprint import Blueprint
from meshrates.rates.settings import Settings
from meshrates.support.equality import unequal_fields

Solved = TypeVar("Solved")

_latest: list[tuple[object, Any]] = []  # at most one, since rates are large


def solve_or_reuse(
    solve: Callable[[Blueprint, Settings], Solved], plan: Blueprint, settings: Settings
) -> Solved:
    """`solve(plan, settings)`, unless the last plan differed only in what no rate depends on."""
    species = tuple(replace(entry, initial=()) for entry in plan.species)
    bare = replace(plan, species=species, reactions=(), walls=(), times=plan.times[:0])
    key = (plan.mesh.sha256(), settings, bare)  # the digest shows an edit in place
    solved = next((old for known, old in _latest if not any(unequal_fields(key, known))), None)
    if solved is None:
        solved = solve(plan, settings)
        _latest[:] = [(key, solved)]
    return copy.deepcopy(solved)  # so that an edit to one model reaches no other
