"""From a model to voxels, jump rates and initial counts."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.model.blueprint import Blueprint
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.model.initial.counts import initial_counts
from meshrates.model.model import Model
from meshrates.model.reuse import solve_or_reuse
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.rates.sharing import SharedOperators, SpeciesRates
from meshrates.rates.solving import Solver
from meshrates.support.arrays import Floats


class _Space(NamedTuple):
    volumes: Floats  # of the whole voxels
    measures: Mapping[str, Floats]  # of each region
    rates: list[SpeciesRates]  # of each species
    operators: tuple[Operator, ...]


def discretise(model: Model, settings: Settings, *, reuse: bool = False) -> DiscreteModel:
    plan = model._current_blueprint()
    solve = functools.partial(solve_or_reuse, _on_mesh) if reuse else _on_mesh
    space = solve(plan, settings) if len(plan.mesh.cells) else _well_mixed(plan)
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
            initial=initial_counts(species, regions, plan.mesh, settings.seed),
            operator=rates.operator,
        )
        for species, rates in zip(plan.species, space.rates, strict=True)
    )
    return DiscreteModel(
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


def _on_mesh(plan: Blueprint, settings: Settings) -> _Space:
    mesh = plan.mesh
    simplices = {
        region.name: mesh.cells[region.members] if region.kind == "cells" else region.members
        for region in plan.regions
    }
    solver = Solver(mesh, settings, list(simplices.values()))
    shared = SharedOperators(solver)
    rates = [
        shared.species_rates(
            list(zip(map(simplices.__getitem__, species.regions), species.diffusion, strict=True))
        )
        for species in plan.species
    ]
    measures = {name: solver.voxels.within(rows).measures for name, rows in simplices.items()}
    volumes = solver.voxels.within(mesh.cells).measures
    return _Space(volumes, measures, rates, tuple(shared.operators))


def _well_mixed(plan: Blueprint) -> _Space:
    """One voxel, which all compartments share."""
    measures = {region.name: np.array([region.size]) for region in plan.regions}
    rates = [
        SpeciesRates(sparse.csc_array((1, 1)), measures[species.regions[0]], None)
        for species in plan.species
    ]
    return _Space(np.sum(list(measures.values()), axis=0), measures, rates, ())
