"""From a model to voxels, jump rates and initial counts."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Group, Mesh
from meshrates.model.blueprint import Blueprint
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.model.initial.counts import initial_counts
from meshrates.model.model import Model
from meshrates.model.resolution import warn_of_large_voxels
from meshrates.model.reuse import solve_or_reuse
from meshrates.model.voxel_size import warn_of_small_voxels
from meshrates.model.walls import walls_for
from meshrates.rates.model_rates import model_rates, simplices_of
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.rates.sharing import SpeciesRates
from meshrates.support.arrays import Floats


class _Space(NamedTuple):
    mesh: Mesh  # the blueprint's, unless it was refined
    voxels: Voxels
    volumes: Floats  # of the whole voxels
    regions: Mapping[str, Region]
    rates: list[SpeciesRates]  # of each species
    operators: tuple[Operator, ...]


def discretise(model: Model, settings: Settings, *, reuse: bool = False) -> DiscreteModel:
    plan = model._current_blueprint()
    solve = functools.partial(solve_or_reuse, _on_mesh) if reuse else _on_mesh
    if len(plan.mesh.cells):
        space = solve(plan, _with_accuracy(settings, plan))
    else:
        space = _well_mixed(plan)
    species = tuple(
        DiscreteSpecies(
            name=species.name,
            regions=species.regions,
            diffusion=species.diffusion,
            generator=rates.generator,
            volumes=rates.volumes,
            initial=initial_counts(species, space.regions, space.voxels, settings.seed),
            operator=rates.operator,
        )
        for species, rates in zip(plan.species, space.rates, strict=True)
    )
    discrete = DiscreteModel(
        name=plan.name,
        mesh=space.mesh,
        volumes=space.volumes,
        regions=tuple(space.regions.values()),
        species=species,
        reactions=plan.reactions,
        operators=space.operators,
        times=plan.times,
        unit=plan.unit,
    ).made_on(space.voxels)
    warn_of_small_voxels(discrete)
    discrete = replace(discrete, walls=walls_for(discrete, plan.walls)).made_on(space.voxels)
    warn_of_large_voxels(discrete)
    return discrete


def _with_accuracy(settings: Settings, plan: Blueprint) -> Settings:
    """The caller's accuracy goes before the model's."""
    settings = settings if settings.accuracy else replace(settings, accuracy=plan.accuracy)
    for species in plan.species if settings.accuracy else ():
        if any(release.values is not None for release in species.initial):
            raise (species.place / "initial").error(
                "an array by vertex cannot follow a mesh that is refined. Give a formula or a "
                "function, or leave out the accuracy."
            )
    return settings


def _on_mesh(plan: Blueprint, settings: Settings) -> _Space:
    rates = model_rates(
        plan.mesh,
        {region.name: Group(region.kind, region.members) for region in plan.regions},
        [dict(zip(species.regions, species.diffusion, strict=True)) for species in plan.species],
        settings,
    )
    mesh, voxels = rates.mesh, rates.voxels
    regions = {
        region.name: Region(
            region.name,
            region.kind,
            rates.regions[region.name].members,
            voxels.within(simplices_of(mesh, rates.regions[region.name])).measures,
        )
        for region in plan.regions
    }
    volumes = voxels.within(mesh.cells).measures
    return _Space(mesh, voxels, volumes, regions, rates.species, rates.operators)


def _well_mixed(plan: Blueprint) -> _Space:
    """One voxel, which all compartments share."""
    measures = {region.name: np.array([region.size]) for region in plan.regions}
    rates = [
        SpeciesRates(sparse.csc_array((1, 1)), measures[species.regions[0]], None)
        for species in plan.species
    ]
    regions = {
        own.name: Region(own.name, own.kind, own.members, measures[own.name])
        for own in plan.regions
    }
    volumes = np.sum(list(measures.values()), axis=0)
    return _Space(plan.mesh, Voxels(plan.mesh), volumes, regions, rates, ())
