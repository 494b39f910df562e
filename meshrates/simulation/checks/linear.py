"""Exact means of a model whose reactions are of order 0 or 1: du/dt = A u + b.

A and b are constant from one step of the parameters to the next.
"""

import bisect
import functools
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction
from meshrates.support.arrays import Floats, Sparse

_DENSE_SITES = 200  # up to here, a dense exponential is quick whatever the rates
_MAX_EFFORT = 1e9  # matrix entries times the fastest rate times the duration: a few seconds
_STEP_OVERHEAD = 20_000  # the fixed cost of a product with the matrix, in entries
_RELEASED = 100  # molecules: enough for a mean, and cheap to simulate


def is_linear(reaction: DiscreteReaction) -> bool:
    order = sum(reaction.reactants.values())
    if reaction.law is None or order > 1:
        return order <= 1
    return len(reaction.inputs) == order and _degree(reaction.law) == order


def _degree(law: laws.Law) -> int | None:
    """The power of the concentration to which the law is proportional, if its form shows one."""
    if not isinstance(law, laws.Call):
        return int(isinstance(law, laws.Symbol))
    degrees = [degree for degree in map(_degree, law.arguments) if degree is not None]
    if len(degrees) < len(law.arguments):
        return None
    if law.function == "*" or not any(degrees):
        return sum(degrees)
    if law.function == "/" and degrees[1] == 0:
        return degrees[0]
    return degrees[0] if law.function in ("+", "-", "neg") and len(set(degrees)) == 1 else None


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
        self._model, start = model, float(model.times[0])
        changes = [start, *(time for time in model.step_times if time > start)]
        self._starts = [time - start for time in changes]
        self._matrices = [_matrix(model, time) for time in changes]

    def affordable(self, times: Floats) -> Floats:
        """Those of the times, from 0, that can be reached in a few seconds."""
        if self._matrices[0].shape[0] <= _DENSE_SITES:
            return times
        fastest = max(float(abs(matrix).sum(axis=0).max()) for matrix in self._matrices)
        entries = max(int(matrix.nnz) for matrix in self._matrices)
        return times[fastest * times * (entries + _STEP_OVERHEAD) <= _MAX_EFFORT]

    def means(self, times: Floats) -> Floats:
        """The mean counts, shaped (times, sites), at times counted from the start."""
        state, now, found = np.append(self._model.initial.ravel(), 1.0), 0.0, {}
        for stop in sorted({*times, *(time for time in self._starts if time < times.max())}):
            matrix = self._matrices[bisect.bisect_right(self._starts, now) - 1]
            state, now = _evolve(matrix, state, np.array([stop - now]))[0], stop
            found[stop] = state[:-1]
        return np.array([found[time] for time in times])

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
        # No entry off the diagonal is negative, so the largest of each bounds every interval.
        fastest = functools.reduce(lambda left, right: left.maximum(right), self._matrices)
        offspring = _evolve(fastest[:-1, :-1].T, members, times).max(axis=1)
        return np.asarray(burst * np.maximum.accumulate(np.maximum(offspring, 1)))


def _matrix(model: DiscreteModel, time: float) -> Sparse:
    names, voxels = model.species_names, len(model.volumes)
    blocks = [species.generator for species in model.species]
    matrix = sparse.block_diag([*blocks, sparse.csr_array((1, 1))], format="csr")
    sites = np.arange(len(names) * voxels).reshape(len(names), voxels)
    for reaction in model.reactions:
        rates = model.propensities(reaction, np.ones_like(sites), time)
        reactant = next(iter(reaction.reactants), None)
        cause = np.full(voxels, sites.size) if reactant is None else sites[names.index(reactant)]
        for name, change in reaction.changes.items():
            entries = change * rates, (sites[names.index(name)], cause)
            matrix = matrix + sparse.csr_array(entries, shape=matrix.shape)
    return matrix


def _evolve(matrix: Sparse, state: Floats, times: Floats) -> Floats:
    states = []
    for interval in np.diff(times, prepend=0):
        if matrix.shape[0] <= _DENSE_SITES:
            state = linalg.expm(interval * matrix.toarray()) @ state
        else:
            state = expm_multiply(interval * matrix, state)
        states.append(state)
    return np.array(states)
