"""Voxels that are too small for a reaction between two molecules.

They react only while they share a voxel, and in 3D they find a small one too rarely. On a lattice
of spacing h, the constant k becomes k / (1 + 0.25 k / ((D_A + D_B) h)) (Erban and Chapman, Physical
Biology 6, 2009). Here h is the cube root of the voxel's volume.
"""

import numpy as np

from meshrates.model.discrete import DiscreteModel, DiscreteReaction, DiscreteSpecies
from meshrates.support.arrays import Floats
from meshrates.support.errors import warn
from meshrates.support.phrases import percent

_LATTICE_CONSTANT = 0.25
NOTABLE_SLOWING = 0.05


def slowing(model: DiscreteModel, reaction: DiscreteReaction) -> float:
    """The share of its rate that the reaction loses, on average over its region."""
    region = model.region(reaction.region)
    in_volume = model.mesh.dimension == 3 and region.kind == "cells" and len(model.mesh.cells)
    if not (in_volume and reaction.rate and sum(reaction.reactants.values()) == 2):
        return 0.0
    inside = region.measures > 0
    diffusion = sum(
        reaction.reactants.get(species.name, 0) * _constants(model, species)[inside]
        for species in model.species
    )
    # Two of a kind make one pair, which x (x - 1) counts twice.
    capture = _LATTICE_CONSTANT * reaction.rate * (3 - len(reaction.reactants))
    lost = np.where(
        diffusion > 0, capture / (capture + diffusion * np.cbrt(model.volumes[inside])), 0
    )
    return float(np.average(lost, weights=region.measures[inside]))


def warn_of_small_voxels(model: DiscreteModel) -> None:
    for reaction in model.reactions:
        if (lost := slowing(model, reaction)) > NOTABLE_SLOWING:
            warn(
                f"{model.name}: the voxels are so small that {reaction.name} ({reaction.equation}) "
                f"will run about {percent(lost)} slower than its constant says, since molecules "
                "react only within a voxel. A coarser mesh, or a looser --accuracy, lessens that."
            )


def _constants(model: DiscreteModel, species: DiscreteSpecies) -> Floats:
    """Its mean diffusion constant in each voxel."""
    measures = np.array([model.region(name).measures for name in species.regions])
    return np.asarray(species.diffusion @ measures / np.where(species.volumes, species.volumes, 1))
