"""Exact means of a model whose reactions are mass action of order 0 or 1: du/dt = A u + b."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

from meshrates.model.discrete import DiscreteModel, DiscreteReaction
from meshrates.support.arrays import Floats, Sparse

_DENSE_SITES = 200  # up to here, a dense exponential is quick whatever the rates
_MAX_EFFORT = 1e9  # matrix entries times the fastest rate times the duration: a few seconds
_STEP_OVERHEAD = 20_000  # the fixed cost of a product with the matrix, in entries
_RELEASED = 100  # molecules: enough for a mean, and cheap to simulate


def is_linear(reaction: DiscreteReaction) -> bool:
    return reaction.law is None and sum(reaction.reactants.values()) <= 1


def linear_part(model: DiscreteModel) -> DiscreteModel:
    """Drop the nonlinear reactions. Species that start at zero get a point release, since their
    source may be among those.
    """
    species = []
    for entry in model.species:
        release = _RELEASED * (np.arange(len(entry.volumes)) == np.argmax(entry.volumes))
        species.append(entry if entry.initial.any() else replace(entry, initial=release))
    reactions = tuple(filter(is_linear, model.reactions))
    return replace(model, species=tuple(species), reactions=reactions)


class LinearSystem:
    """The equations of a model's means. The matrix has one extra site, which holds 1."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model, names, voxels = model, model.species_names, len(model.volumes)
        blocks = [species.generator for species in model.species]
        self._matrix = sparse.block_diag([*blocks, sparse.csr_array((1, 1))], format="csr")
        sites = np.arange(len(names) * voxels).reshape(len(names), voxels)
        for reaction in model.reactions:
            rates = model.propensities(reaction, np.ones_like(sites))
            reactant = next(iter(reaction.reactants), None)
            cause = (
                np.full(voxels, sites.size) if reactant is None else sites[names.index(reactant)]
            )
            for name, change in reaction.changes.items():
                entries = change * rates, (sites[names.index(name)], cause)
                self._matrix = self._matrix + sparse.csr_array(entries, shape=self._matrix.shape)

    def affordable(self, times: Floats) -> Floats:
        """Those of the times, from 0, that can be reached in a few seconds."""
        if self._matrix.shape[0] <= _DENSE_SITES:
            return times
        fastest = float(abs(self._matrix).sum(axis=0).max())
        return times[fastest * times * (int(self._matrix.nnz) + _STEP_OVERHEAD) <= _MAX_EFFORT]

    def means(self, times: Floats) -> Floats:
        """The mean counts, shaped (times, sites), at times counted from the start."""
        return _evolve(self._matrix, np.append(self._model.initial.ravel(), 1.0), times)[:, :-1]

    def jolts(self, times: Floats) -> Floats:
        """The most of each species that can stem, on average, from one event: (times, species)."""
        model, species = self._model, len(self._model.species)
        burst = max([sum(reaction.products.values()) for reaction in model.reactions], default=1)
        if not any(
            reaction.reactants and sum(reaction.products.values()) > 1
            for reaction in model.reactions
        ):
            return np.full((len(times), species), max(burst, 1.0))
        members = np.repeat(np.eye(species), len(model.volumes), axis=0)
        offspring = _evolve(self._matrix[:-1, :-1].T, members, times).max(axis=1)
        return np.asarray(burst * np.maximum.accumulate(np.maximum(offspring, 1)))


def _evolve(matrix: Sparse, state: Floats, times: Floats) -> Floats:
    states = []
    for interval in np.diff(times, prepend=0):
        if matrix.shape[0] <= _DENSE_SITES:
            state = linalg.expm(interval * matrix.toarray()) @ state
        else:
            state = expm_multiply(interval * matrix, state)
        states.append(state)
    return np.array(states)
