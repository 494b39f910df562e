"""Walls and fluxes as the standard's boundary conditions.

A condition can name a whole face of the geometry's box or a whole membrane, and nothing smaller.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from meshrates.formats.interface import (
    Bools,
    Call,
    DiscreteModel,
    DiscreteReaction,
    Field,
    Ints,
    Law,
    Number,
    facets_of,
    laws,
    simplex_measures,
)
from meshrates_adapters.sbml.continuous.partition import WHOLE, used_regions
from meshrates_adapters.sbml.mathml import product

_ON_FACE = 1e-9  # of the box's width: a vertex this close to a face lies on it


@dataclass(frozen=True)
class Condition:
    """A concentration or an inward flux on a membrane, which the named `reactions` bring about."""

    kind: Literal["Dirichlet", "Neumann"]
    species: str
    region: str
    value: Law
    reactions: tuple[str, ...]


def conditions(model: DiscreteModel) -> Iterator[Condition]:
    membranes = {region.name for region in model.regions if region.kind == "facets"}
    in_cells = {species.name for species in model.species if membranes.isdisjoint(species.regions)}
    others = [reaction for reaction in model.reactions if reaction.region in membranes]
    for wall in model.walls:
        if wall.region in membranes and wall.species in in_cells:
            own = [reaction for reaction in others if Field(wall.name) in reaction.nodes]
            others = [reaction for reaction in others if reaction not in own]
            held = next((_source(reaction) for reaction in own if reaction.products), Number(0))
            names = tuple(reaction.name for reaction in own)
            yield Condition("Dirichlet", wall.species, wall.region, held, names)
    for reaction in others:
        if not reaction.inputs and sum(reaction.products.values()) == 1:
            (species,) = reaction.products
            if species in in_cells:
                flux = _source(reaction)
                yield Condition("Neumann", species, reaction.region, flux, (reaction.name,))


def on_faces(model: DiscreteModel) -> dict[Condition, dict[int, Ints]]:
    """The conditions that belong on faces of the box, with the cells at each of their faces.

    There are none unless the mesh is a box, and they are all that happens on its surface. Anything
    else needs a membrane there, which moves the faces away from the mesh.
    """
    mesh, found = model.mesh, list(conditions(model))
    box = np.ptp(mesh.points, axis=0).prod()
    if not found or mesh.points.shape[1] > mesh.dimension:
        return {}
    if simplex_measures(mesh.points, mesh.cells).sum() < WHOLE * box:
        return {}
    faces = {condition: _whole_faces(model, condition.region) for condition in found}
    faces = {condition: own for condition, own in faces.items() if own}
    claims = [(condition.species, face) for condition, own in faces.items() for face in own]
    rest = [model.region(name) for name in used_regions(without(model, faces))]
    if (
        len(set(claims)) < len(claims)
        # All round the box, the reactions say the same, and more tools read them.
        or all(len(own) == 2 * mesh.dimension for own in faces.values())
        or any(_in_faces(model, area.members).any() for area in rest if area.kind == "facets")
    ):
        return {}
    return faces


def without(model: DiscreteModel, removed: Collection[Condition]) -> DiscreteModel:
    names = {name for condition in removed for name in condition.reactions}
    reactions = tuple(reaction for reaction in model.reactions if reaction.name not in names)
    named = {node.name for kept in reactions for node in kept.nodes if isinstance(node, Field)}
    walls = tuple(wall for wall in model.walls if wall.name in named)
    return replace(model, reactions=reactions, walls=walls)


def limits(placed: Collection[Condition], left_out: Collection[Condition]) -> Iterator[str]:
    if placed:
        names = ", ".join(f"{entry.species!r} on {entry.region!r}" for entry in placed)
        yield (
            f"the walls of {names} are conditions on the faces of the box, which Spatial Model "
            "Editor ignores. VCell holds all species at a face where one is held, and its sign of "
            "a flux is untested."
        )
    for condition in left_out:
        yield (
            f"the wall that holds {condition.species!r} on {condition.region!r} is left out, and "
            "reflects, since it is not a whole interface between compartments."
        )


def _source(reaction: DiscreteReaction) -> Law:
    """The rate density of a reaction without reactants, over the speed of any wall."""
    terms = [] if reaction.rate in (None, 1) else [Number(reaction.rate or 0.0)]
    return product(*terms, _without_speed(reaction.law or reaction.factor or Number(1)))


def _without_speed(law: Law) -> Law:
    if isinstance(law, Field) and law.name not in laws.AXES:
        return Number(1)
    if isinstance(law, Call) and law.function == "*":
        factors = [term for term in map(_without_speed, law.arguments) if term != Number(1)]
        return product(*factors or [Number(1)])
    return law


def _in_faces(model: DiscreteModel, facets: Ints) -> Bools:
    """Whether each facet lies in each face of the box: x min, x max, y min and so on."""
    points = model.mesh.points
    ends = np.column_stack([points.min(axis=0), points.max(axis=0)])
    touches = np.abs(points[:, :, None] - ends) <= _ON_FACE * np.diff(ends)
    return np.asarray(touches.reshape(len(points), -1)[facets].all(axis=1))


def _whole_faces(model: DiscreteModel, region: str) -> dict[int, Ints]:
    """The cells at each face that the membrane consists of. Empty if it is anything else."""
    inside = _in_faces(model, model.region(region).members)
    facets, cell_facets = facets_of(model.mesh.cells)
    every, own = _in_faces(model, facets), np.flatnonzero(inside.any(axis=0)).tolist()
    if not inside.any(axis=1).all() or (inside.sum(axis=0) < every.sum(axis=0))[own].any():
        return {}
    return {face: np.flatnonzero(every[cell_facets, face].any(axis=1)) for face in own}
