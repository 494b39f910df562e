"""Voxels that are too large for a place in a law, or for a wall to hold its concentration."""

from collections.abc import Iterator

import numpy as np

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction, Wall, coordinates
from meshrates.model.law import Call, Field, Law, Number
from meshrates.support.errors import warn
from meshrates.support.phrases import percent

_NOTABLE_SHORTFALL = 0.05


def warn_of_large_voxels(model: DiscreteModel) -> None:
    for reaction in model.reactions:
        for place in _missed_places(model, reaction):
            warn(
                f"{model.name}: in {reaction.name} ({reaction.equation}), '{laws.to_text(place)}' "
                f"holds at no vertex of '{reaction.region}'. Check its unit, or refine the mesh."
            )
    for wall in model.walls:
        if (lost := _shortfall(model, wall)) > _NOTABLE_SHORTFALL:
            warn(
                f"{model.name}: reactions take {wall.species} so fast that '{wall.region}' will "
                f"hold about {percent(lost)} less than its concentration. Refine the mesh there."
            )


def _missed_places(model: DiscreteModel, reaction: DiscreteReaction) -> Iterator[Law]:
    for place in dict.fromkeys(_places(reaction.law or reaction.factor)):
        points = model.mesh.points[model.region(reaction.region).measures > 0]
        if not laws.evaluate(place, {}, coordinates(points)).any():
            yield place


def _places(law: Law | None) -> Iterator[Law]:
    """The outermost conditions that are on position alone."""
    if not isinstance(law, Call):
        return
    is_fixed = laws.is_condition(law) and all(
        isinstance(node, Call | Field | Number) for node in laws.nodes(law)
    )
    if not is_fixed:
        for argument in law.arguments:
            yield from _places(argument)
    elif not laws.is_constant(law):
        yield law


def _shortfall(model: DiscreteModel, wall: Wall) -> float:
    """The share by which losses of first order outrun the wall, on average over its region."""
    channels = {reaction.name: reaction for reaction in model.reactions}
    if f"{wall.name}_in" not in channels:  # it absorbs, and losses only help
        return 0.0
    ones = np.ones_like(model.initial)
    exchange = model.propensities(channels[f"{wall.name}_out"], ones)
    of_walls = {f"{other.name}_out" for other in model.walls}
    sides = [(reaction.products, reaction.reactants) for reaction in model.reactions]
    loss = np.zeros(len(exchange))
    for reaction in model.reactions:
        is_loss = reaction.reactants == {wall.species: 1} and wall.species not in reaction.products
        returns = reaction.products and (reaction.reactants, reaction.products) in sides
        if is_loss and reaction.law is None and not (returns or reaction.name in of_walls):
            loss += model.propensities(reaction, ones)
    lost = np.divide(loss, loss + exchange, out=np.zeros(len(loss)), where=exchange > 0)
    return float(np.average(lost, weights=model.region(wall.region).measures))
