"""From a model to voxels, jump rates and initial counts."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from meshrates.model.blueprint import Blueprint, SpeciesPlan
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.model.initial import initial_counts
from meshrates.model.model import Model
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.support.arrays import Floats, Sparse

# The whole voxels' volumes, each region's measures, each species' rates, and the operators.
_Rates = tuple[Sparse, Floats, int | None]
_Space = tuple[Floats, dict[str, Floats], list[_Rates], tuple[Operator, ...]]


def discretise(model: Model, settings: Settings) -> DiscreteModel:
    plan = model._blueprint
    space = _on_mesh(plan, settings) if len(plan.mesh.cells) else _well_mixed(plan)
    volumes, measures, rates, operators = space
    return DiscreteModel(
        name=plan.name,
        mesh=plan.mesh,
        volumes=volumes,
        regions=tuple(
            Region(region.name, region.kind, region.members, measures[region.name])
            for region in plan.regions
        ),
        species=tuple(
            _species(species, its_rates, measures, plan.mesh.points, settings.seed)
            for species, its_rates in zip(plan.species, rates, strict=True)
        ),
        reactions=plan.reactions,
        operators=operators,
        times=plan.times,
        unit=plan.unit,
    )


def _on_mesh(plan: Blueprint, settings: Settings) -> _Space:
    from meshrates.rates.factory import OperatorFactory

    mesh = plan.mesh
    simplices = {
        region.name: mesh.cells[region.members] if region.kind == "cells" else region.members
        for region in plan.regions
    }
    factory = OperatorFactory(mesh, settings, list(simplices.values()))
    rates: list[_Rates] = []
    for species in plan.species:
        parts = zip(species.regions, species.diffusion, strict=True)
        made = factory.species_rates([(simplices[name], constant) for name, constant in parts])
        rates.append((made.generator, made.volumes, made.operator))
    measures = {name: factory.measures(rows) for name, rows in simplices.items()}
    return factory.measures(mesh.cells), measures, rates, factory.operators


def _well_mixed(plan: Blueprint) -> _Space:
    """One voxel, which all compartments share."""
    measures = {region.name: np.array([region.size]) for region in plan.regions}
    rates: list[_Rates] = [
        (sparse.csc_array((1, 1)), np.sum([measures[name] for name in one.regions], axis=0), None)
        for one in plan.species
    ]
    return np.sum(list(measures.values()), axis=0), measures, rates, ()


def _species(
    plan: SpeciesPlan, rates: _Rates, measures: Mapping[str, Floats], points: Floats, seed: int
) -> DiscreteSpecies:
    generator, volumes, operator = rates
    initial = initial_counts(plan, volumes, measures, points, seed)
    return DiscreteSpecies(
        plan.name, plan.regions, plan.diffusion, generator, volumes, initial, operator
    )
