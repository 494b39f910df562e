"""From a model to voxels, jump rates and initial counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Group
from meshrates.model.blueprint import Blueprint
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.model.initial.counts import initial_counts
from meshrates.model.model import Model
from meshrates.model.voxel_size import warn_of_small_voxels
from meshrates.model.walls import walls_for
from meshrates.rates.model_rates import model_rates, simplices_of
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.rates.sharing import SpeciesRates
from meshrates.support.arrays import Floats


class _Space(NamedTuple):
    voxels: Voxels
    volumes: Floats  # of the whole voxels
    measures: Mapping[str, Floats]  # of each region
    rates: list[SpeciesRates]  # of each species
    operators: tuple[Operator, ...]


def discretise(model: Model, settings: Settings) -> DiscreteModel:
    plan = model._current_blueprint()
    plan, space = _on_mesh(plan, settings) if len(plan.mesh.cells) else (plan, _well_mixed(plan))
    regions = {
        region.name: Region(region.name, region.kind, region.members, space.measures[region.name])
        for region in plan.regions
    }
    species = tuple(
        DiscreteSpecies(
            name=species.name,
            regions=species.regions,
            diffusion=species.diffusion,
            generator=rates.generator,
            volumes=rates.volumes,
            initial=initial_counts(species, regions, space.voxels, settings.seed),
            operator=rates.operator,
        )
        for species, rates in zip(plan.species, space.rates, strict=True)
    )
    discrete = DiscreteModel(
        name=plan.name,
        mesh=plan.mesh,
        volumes=space.volumes,
        regions=tuple(regions.values()),
        species=species,
        reactions=plan.reactions,
        operators=space.operators,
        times=plan.times,
        unit=plan.unit,
    )
    warn_of_small_voxels(discrete)
    return replace(discrete, walls=walls_for(discrete, plan.walls))


def _on_mesh(plan: Blueprint, settings: Settings) -> tuple[Blueprint, _Space]:
    """Also the blueprint on the mesh that was used, which is a finer one if it was refined."""
    settings = settings if settings.accuracy else replace(settings, accuracy=plan.accuracy)
    for species in plan.species if settings.accuracy else ():
        if any(release.values is not None for release in species.initial):
            raise (species.place / "initial").error(
                "an array by vertex cannot follow a mesh that is refined. Give a formula or a "
                "function, or leave out the accuracy."
            )
    rates = model_rates(
        plan.mesh,
        {region.name: Group(region.kind, region.members) for region in plan.regions},
        [dict(zip(species.regions, species.diffusion, strict=True)) for species in plan.species],
        settings,
    )
    mesh, voxels = rates.mesh, rates.voxels
    regions = tuple(replace(old, members=rates.regions[old.name].members) for old in plan.regions)
    measures = {
        name: voxels.within(simplices_of(mesh, group)).measures
        for name, group in rates.regions.items()
    }
    space = _Space(
        voxels, voxels.within(mesh.cells).measures, measures, rates.species, rates.operators
    )
    return replace(plan, mesh=mesh, regions=regions), space


def _well_mixed(plan: Blueprint) -> _Space:
    """One voxel, which all compartments share."""
    measures = {region.name: np.array([region.size]) for region in plan.regions}
    rates = [
        SpeciesRates(sparse.csc_array((1, 1)), measures[species.regions[0]], None)
        for species in plan.species
    ]
    return _Space(Voxels(plan.mesh), np.sum(list(measures.values()), axis=0), measures, rates, ())
