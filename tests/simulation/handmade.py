"""Models built from bare arrays, so that the simulator is tested apart from all other stages."""

import dataclasses

import numpy as np
from scipy import sparse

from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel, DiscreteReaction, DiscreteSpecies, Region


def chain(volumes, species, reactions=(), times=(0.0, 1.0)):
    """Voxels in a row. `species` maps each name to its diffusion constant and initial counts."""
    volumes = np.array(volumes, dtype=float)
    weights = np.eye(len(volumes), k=1) + np.eye(len(volumes), k=-1)
    unit = (weights - np.diag(weights.sum(axis=0))) / volumes
    points = np.outer(np.arange(len(volumes)), [1.0, 0, 0])
    return DiscreteModel(
        name="chain",
        mesh=Mesh(points, np.zeros((0, 4), dtype=int)),
        volumes=volumes,
        regions=(Region("all", "cells", np.zeros(0, dtype=int), volumes),),
        species=tuple(
            DiscreteSpecies(
                name, ("all",), (d,), sparse.csc_array(d * unit), volumes, np.array(counts), None
            )
            for name, (d, counts) in species.items()
        ),
        reactions=tuple(reactions),
        operators=(),
        times=np.array(times, dtype=float),
    )


def reaction(name, reactants, products, rate=None, law=None):
    return DiscreteReaction(name, "all", reactants, products, rate, law)


def with_species(model, index, **changes):
    species = list(model.species)
    species[index] = dataclasses.replace(species[index], **changes)
    return dataclasses.replace(model, species=tuple(species))


def all_runs(model, runs, seed=0):
    """Shaped (runs, times, sites)."""
    from meshrates.simulation.ensemble import Ensemble, run_locally
    from meshrates.simulation.process import Process

    counts = np.empty((runs, len(model.times), model.initial.size), dtype=np.int64)

    def keep(index, frames):
        counts[index] = frames.counts

    run_locally(Ensemble(Process.of(model), model.times, seed), runs, keep, 1, "")
    return counts
