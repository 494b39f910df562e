"""The baseline: the next-subvolume method of Elf and Ehrenberg, on a binary heap.

It has the reference SSA's compiler options, random numbers and propensity function, and the usual
economies: a dependency graph, sums kept up by differences, and the rescaled waiting time of
Gibson and Bruck in the voxel that a molecule enters.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrates.simulation.engine.alias_tables import checked_jumps
from meshrates.simulation.engine.events import propensity
from meshrates.simulation.engine.process import reaction_tables
from meshrates.simulation.engine.streams import exponential, stream, uniform
from meshrates.support.uncounted import loop, step


class Tables(NamedTuple):
    exits: np.ndarray  # (voxels, species)
    first_jump: np.ndarray  # CSC over voxel * species_count + species
    goals: np.ndarray
    rates: np.ndarray
    first_dependent: np.ndarray  # CSR: the reactions that depend on each species
    dependents: np.ndarray


class State(NamedTuple):
    counts: np.ndarray  # (voxels, species)
    propensities: np.ndarray  # (voxels, reactions)
    sums: np.ndarray  # (voxels, 2): of the reactions, and of the jumps
    times: np.ndarray  # the heap
    voxel_at: np.ndarray
    place_of: np.ndarray
    stream: np.ndarray
    stack: np.ndarray


class NextSubvolume:
    def __init__(self, model, seed=0):
        voxels, species = len(model.volumes), len(model.species)
        blocks = [checked_jumps(one.generator, one.name) for one in model.species]
        by_voxel = np.arange(voxels * species).reshape(species, voxels).T.ravel()
        rates = sparse.csc_array(sparse.block_diag(blocks, format="csc")[:, by_voxel])
        inputs = [[name in one.inputs for one in model.reactions] for name in model.species_names]
        graph = sparse.csr_array(np.array(inputs, dtype=bool))
        exits = rates.sum(axis=0).reshape(voxels, species)
        self.reactions = reaction_tables(model)
        self.tables = Tables(
            exits, rates.indptr, rates.indices % voxels, rates.data, graph.indptr, graph.indices
        )
        counts = np.ascontiguousarray(model.initial.T, dtype=float)
        propensities = np.zeros((voxels, len(model.reactions)))
        for index, reaction in enumerate(model.reactions):
            propensities[:, index] = model.propensities(reaction, model.initial)
        sums = np.column_stack([propensities.sum(axis=1), (exits * counts).sum(axis=1)])
        with np.errstate(divide="ignore"):
            times = np.random.default_rng(seed).exponential(size=voxels) / sums.sum(axis=1)
        order = np.argsort(times).astype(np.int32)  # a sorted array is a heap
        places = np.argsort(order).astype(np.int32)
        stack = np.zeros(len(self.reactions.program))
        self.state = State(
            counts, propensities, sums, times[order], order, places, stream(seed), stack
        )

    def run_until(self, end):
        """Returns the number of events."""
        return _run(self.state, self.tables, self.reactions, end)


@loop
def _run(state, tables, reactions, end):
    events = 0
    while state.times[0] <= end:
        time, voxel = state.times[0], state.voxel_at[0]
        reacting, jumping = state.sums[voxel, 0], state.sums[voxel, 1]
        pick = uniform(state.stream) * (reacting + jumping)
        if pick < reacting:
            _react(state, tables, reactions, voxel, pick)
            _reschedule(state, voxel, time)
        else:
            _jump(state, tables, reactions, voxel, pick - reacting, time)
        events += 1
    return events


@step
def _react(state, tables, reactions, voxel, pick):
    for reaction in range(state.propensities.shape[1]):
        pick -= state.propensities[voxel, reaction]
        if pick < 0:
            rows = reactions.rows
            for row in range(rows[reaction].changes, rows[reaction + 1].changes):
                term = reactions.changes[row]
                _change(state, tables, reactions, voxel, term.species, term.number)
            return


@step
def _jump(state, tables, reactions, voxel, pick, time):
    species, last = 0, state.counts.shape[1] - 1
    while species < last and pick >= state.counts[voxel, species] * tables.exits[voxel, species]:
        pick -= state.counts[voxel, species] * tables.exits[voxel, species]
        species += 1
    if state.counts[voxel, species] == 0:  # the sums have drifted by rounding
        _reschedule(state, voxel, time)
        return
    column = voxel * (last + 1) + species
    entry, pick = tables.first_jump[column], pick / state.counts[voxel, species]
    while entry < tables.first_jump[column + 1] - 1 and pick >= tables.rates[entry]:
        pick -= tables.rates[entry]
        entry += 1
    goal = tables.goals[entry]
    before = state.sums[goal, 0] + state.sums[goal, 1]
    _change(state, tables, reactions, voxel, species, -1)
    _change(state, tables, reactions, goal, species, 1)
    _reschedule(state, voxel, time)
    due, after = state.times[state.place_of[goal]], state.sums[goal, 0] + state.sums[goal, 1]
    if due < np.inf and after > 0:
        _move_in_heap(state, goal, time + (due - time) * before / after)
    else:
        _reschedule(state, goal, time)


@step
def _change(state, tables, reactions, voxel, species, number):
    state.counts[voxel, species] += number
    state.sums[voxel, 1] += number * tables.exits[voxel, species]
    for entry in range(tables.first_dependent[species], tables.first_dependent[species + 1]):
        reaction = tables.dependents[entry]
        value = propensity(reactions, reaction, voxel, state.counts[voxel], state.stack)
        state.sums[voxel, 0] += value - state.propensities[voxel, reaction]
        state.propensities[voxel, reaction] = value


@step
def _reschedule(state, voxel, time):
    total = state.sums[voxel, 0] + state.sums[voxel, 1]
    _move_in_heap(state, voxel, time + exponential(state.stream) / total if total > 0 else np.inf)


@step
def _move_in_heap(state, voxel, time):
    times, place = state.times, np.int64(state.place_of[voxel])
    while place > 0 and time < times[(place - 1) >> 1]:
        place = _fill(state, place, (place - 1) >> 1)
    while 2 * place + 1 < len(times):
        child = 2 * place + 1
        if child + 1 < len(times):
            child += times[child + 1] < times[child]
        if times[child] >= time:
            break
        place = _fill(state, place, child)
    times[place], state.voxel_at[place], state.place_of[voxel] = time, voxel, place


@step
def _fill(state, hole, source):
    state.times[hole], state.voxel_at[hole] = state.times[source], state.voxel_at[source]
    state.place_of[state.voxel_at[hole]] = hole
    return source
