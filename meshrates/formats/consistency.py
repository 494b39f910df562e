"""The shapes and indices of a model read from a file, checked before compiled code trusts them."""

import numpy as np

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Ints
from meshrates.support.errors import InputError


def check_consistency(model: DiscreteModel) -> None:
    _check_geometry(model)
    _check_species(model)
    _check_reactions(model)
    _check_fields(model)
    _check_steps(model)
    times = model.times
    _require(
        times.ndim == 1 and np.isfinite(times).all() and (np.diff(times) > 0).all(),
        "the output times do not rise",
    )


def _check_geometry(model: DiscreteModel) -> None:
    mesh, voxels = model.mesh, len(model.mesh.points)
    _require(_indices(mesh.cells, voxels, 2), "a cell refers to a vertex that does not exist")
    _require(model.volumes.shape == (voxels,), "there is not one volume for each voxel")
    sets = [(group.kind, group.members) for group in mesh.groups]
    for kind, members in sets + [(region.kind, region.members) for region in model.regions]:
        if kind == "facets":
            fits = _indices(members, voxels, 2) and members.shape[1] == mesh.dimension
        else:
            fits = _indices(members, {"cells": len(mesh.cells), "vertices": voxels}[kind], 1)
        _require(fits, "a region refers to cells that do not exist")
    for region in model.regions:
        _require(
            isinstance(region.name, str) and region.measures.shape == (voxels,),
            f"region {region.name!r} is incomplete",
        )
    for operator in model.operators:
        _require(
            operator.parts
            and _indices(operator.voxels, voxels, 1)
            and all(_indices(part.cells, voxels, 2) and part.cells.size for part in operator.parts)
            and {part.cells.shape[1] for part in operator.parts} in ({2}, {3}, {4}),
            "an operator refers to voxels that do not exist",
        )


def _check_species(model: DiscreteModel) -> None:
    voxels, regions = len(model.volumes), {region.name for region in model.regions}
    _require(len(set(model.species_names)) == len(model.species) > 0, "its species are not unique")
    for species in model.species:
        _require(
            isinstance(species.name, str)
            and species.generator.shape == (voxels, voxels)
            and species.volumes.shape == species.initial.shape == (voxels,)
            and len(species.regions) == len(species.diffusion) > 0
            and regions.issuperset(species.regions)
            and (
                species.operator is None
                or (type(species.operator) is int and 0 <= species.operator < len(model.operators))
            ),
            f"species {species.name!r} does not fit the model",
        )
        species.generator.check_format(full_check=True)
        _require((species.initial >= 0).all(), f"species {species.name!r} has a negative count")


def _check_reactions(model: DiscreteModel) -> None:
    species, regions = set(model.species_names), {region.name for region in model.regions}
    for reaction in model.reactions:
        in_law = () if reaction.law is None else laws.symbols(reaction.law)
        orders = [*reaction.reactants.values(), *reaction.products.values()]
        _require(
            isinstance(reaction.name, str)
            and reaction.region in regions
            and species.issuperset([*reaction.reactants, *reaction.products, *in_law])
            and all(type(order) is int and 0 < order < 2**31 for order in orders)
            and (reaction.rate is None) != (reaction.law is None)
            and not (reaction.factor and (reaction.law or laws.symbols(reaction.factor))),
            f"reaction {reaction.name!r} does not fit the model",
        )


def _check_fields(model: DiscreteModel) -> None:
    names, regions = set(laws.AXES), {region.name for region in model.regions}
    for wall in model.walls:
        _require(
            isinstance(wall.name, str)
            and wall.name not in names
            and wall.species in model.species_names
            and wall.region in regions
            and wall.speeds.shape == model.volumes.shape,
            f"wall {wall.name!r} does not fit the model",
        )
        names.add(wall.name)
    for reaction in model.reactions:
        named = {node.name for node in reaction.nodes if isinstance(node, laws.Field)}
        _require(named <= names, f"reaction {reaction.name!r} names a wall that does not exist")


def _check_steps(model: DiscreteModel) -> None:
    by_name = model.steps
    for reaction in model.reactions:
        for steps in (node for node in reaction.nodes if isinstance(node, laws.Steps)):
            _require(
                steps == by_name[steps.name]
                and len(steps.times) == len(steps.values) > 0
                and np.isfinite([steps.times, steps.values]).all()
                and (np.diff(steps.times) > 0).all(),
                f"the steps of parameter {steps.name!r} are unsound, or differ between reactions",
            )


def _indices(array: Ints, limit: int, rank: int) -> bool:
    if array.dtype.kind != "i" or array.ndim != rank:
        return False
    return array.size == 0 or bool(array.min() >= 0 and array.max() < limit)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise InputError(f"the file is damaged: {fault}. Export it again")
