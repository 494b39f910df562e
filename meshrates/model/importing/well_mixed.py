"""A network without a mesh, as one voxel that all its compartments share."""

from pathlib import Path

import numpy as np

from meshrates.mesh.mesh import Mesh
from meshrates.model import law as laws
from meshrates.model.blueprint import Blueprint, RegionPlan, Release, SpeciesPlan
from meshrates.model.importing.amounts import system_size
from meshrates.model.importing.channels import StepNames, Translation, with_unique_names
from meshrates.model.importing.compartments import occupied
from meshrates.model.importing.kinetics import constant
from meshrates.model.network import Network, NetworkSpecies
from meshrates.model.syntax.parsing import MAX_COUNT
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import Units

_TIMES = np.arange(101.0)  # the file has none


def plan_well_mixed(network: Network, path: Path, molecules: float | None = None) -> Blueprint:
    """Each law is the propensity just as it is written. A compartment without a size has size 1.

    To start with that many `molecules`, all sizes and propensities grow by one factor.
    """
    place = Place(str(path))
    if network.spatial:
        raise place.error("this is a spatial model, but it holds no mesh of cells. Give --mesh.")
    sizes = {compartment.name: compartment.size or 1.0 for compartment in network.compartments}
    factors = {species.name: 1.0 for species in network.species}
    translation = Translation.of(network, sizes, factors, well_mixed=True)
    amounts = {entry.name: _amount(entry, translation, sizes) for entry in network.species}
    growth = system_size(network, amounts, molecules, place)
    spans = {name: growth * size for name, size in sizes.items()}
    reactions = []
    for reaction in network.reactions:
        home = reaction.compartments[0]
        reactions += translation.channels(reaction, home, 1 / sizes[home], place)
    no_members = np.zeros(0, dtype=np.int64)
    return Blueprint(
        name=path.stem,
        mesh=Mesh.single_voxel(path.name),
        unit=Units.of_mesh(network.metres and f"{network.metres!r} m", place).length,
        regions=tuple(
            RegionPlan(compartment.name, "cells", no_members, spans[compartment.name])
            for compartment in occupied(network)
        ),
        species=_species(network, translation, spans, growth, place),
        reactions=tuple(with_unique_names(reactions, StepNames(amounts))),
        times=_TIMES.copy(),
        files=(path,),
    )


def _amount(species: NetworkSpecies, translation: Translation, sizes: dict[str, float]) -> float:
    densities = [start.density for start in species.initial if start.density is not None]
    density = sum(constant(laws.substitute(law, translation.constants)) or 0 for law in densities)
    counted = sum(start.count or 0 for start in species.initial)
    return counted + density * sizes[species.compartments[0]]


def _species(
    network: Network, translation: Translation, sizes: dict[str, float], growth: float, place: Place
) -> tuple[SpeciesPlan, ...]:
    plans = []
    for species in network.species:
        name, home = species.name, species.compartments[0]
        held = translation.constants.get(name)
        if held is not None and (constant(held) or 0) * sizes[home] > MAX_COUNT:
            place.warn(f"{name} is constant, and too plentiful to count: it is left out.")
            continue
        initial = tuple(
            Release(
                release.count and round(release.count * growth),
                release.density and laws.substitute(release.density, translation.constants),
            )
            for release in species.initial
        )
        plans.append(SpeciesPlan(name, (home,), (0.0,), initial, place / "species" / name))
    if not plans:
        raise place.error("no species can change, so there is nothing to simulate.")
    return tuple(plans)
