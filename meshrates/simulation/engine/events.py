"""The event loop: an exact SSA by thinning.

Trials come as a Poisson process whose rate bounds the sum of all propensities, and a trial
becomes an event with chance (true propensity) / (its bound). That is the same process as
Gillespie's, whatever the bounds are. They are chosen so that a jump seldom has to change them:

Jumps. Each mobile molecule has a ticket in the list of its site's rank. A trial draws a rank and
    a place in its list, in constant time; a few places are empty. The ticket names the site and the
    next goal, which was drawn on arrival, so that `lookahead` can fetch both sites at once.
Reactions. Each voxel's bound is its total propensity at its sites' ceilings. A count that passes
    its ceiling raises it, and a trial of a reaction lowers those of its reactants to their counts.
    A binary tree of sums draws the voxel.
Steps. A trial that would come after a parameter steps is dropped, and the clock is set to the step.
    Waiting times have no memory, so going on from there with the new rates is exact.
"""

import numpy as np

from meshrates.simulation.engine.alias_tables import destination
from meshrates.simulation.engine.lookahead import (
    BLOCK,
    GOAL,
    KIND,
    WAIT,
    begin_reads,
    draw_block,
    drawn,
    drawn_place,
    guide_cell,
)
from meshrates.simulation.engine.process import (
    ANY_CHANGE,
    ANY_RISE,
    MAX_COUNT,
    MAX_MOBILE,
    NO_CHANGE,
    Diffusion,
    Reactions,
)
from meshrates.simulation.engine.programs import evaluate
from meshrates.simulation.engine.records import Records
from meshrates.simulation.engine.state import (
    AT_STEP,
    BAD_PROPENSITY,
    COUNT_OVERFLOW,
    FINISHED,
    RUNNING,
    SLACK,
    TOO_MANY_MOBILE,
    Frames,
    State,
)
from meshrates.simulation.engine.streams import exponential_from, fill_uniform, seed_lanes, uniform
from meshrates.support.arrays import Floats
from meshrates.support.uncounted import loop, step


@loop
def advance(
    state: State, diffusion: Diffusion, reactions: Reactions, frames: Frames, work: int, room: int
) -> None:
    """Run until the last frame, a step, a failure, over `room` tickets, or about that much work."""
    status = state.status[0]
    if status.work == 0:
        _start(state, diffusion, reactions)
    while status.outcome == RUNNING and status.work < work and status.tickets <= room:
        if status.turn == BLOCK:
            draw_block(state)
            status.turn = 0
        turn = _try_block(state, diffusion, reactions, frames, room)
        status.work += turn - status.turn
        status.turn = turn


@step
def _try_block(
    state: State, diffusion: Diffusion, reactions: Reactions, frames: Frames, room: int
) -> int:
    """Make the block's remaining trials, or stop early. Returns the turn that comes next."""
    status = state.status[0]
    due = min(frames.times[status.frame], status.next_step)
    for turn in range(status.turn, BLOCK):
        guess = begin_reads(state, diffusion, turn) if len(diffusion.bounds) else 0
        jumping = state.edges[len(diffusion.bounds)]
        total = jumping + state.tree[1]
        status.time += exponential_from(drawn(state, turn, WAIT), state.stream) / total
        if status.time > due:
            if status.time > status.next_step:
                status.time, status.outcome = status.next_step, AT_STEP
            _record(state, frames)
            if status.outcome != RUNNING:
                return turn + 1  # the dropped trial's wait is known to be long, so it is used up
            due = min(frames.times[status.frame], status.next_step)
        pick = drawn(state, turn, KIND) * total
        if pick < jumping:
            _try_jump(state, diffusion, reactions, turn, _find_rank(state, turn, pick, guess))
        else:
            _try_reaction(state, diffusion, reactions, pick - jumping)
            if status.tickets > room:
                return turn + 1
        if status.outcome != RUNNING:
            return turn + 1
    return BLOCK


@step
def _find_rank(state: State, turn: int, pick: float, guess: int) -> int:
    """The guess is nearly always right, whereas a search ends at a branch that is mispredicted."""
    if state.edges[guess] <= pick < state.edges[guess + 1]:
        return guess
    rank = 0
    while pick >= state.edges[rank + 1]:
        rank += 1
    state.guide[guide_cell(state, turn)] = rank
    return rank


@step
def _try_jump(
    state: State, diffusion: Diffusion, reactions: Reactions, turn: int, rank: int
) -> None:
    place = drawn_place(state, turn, rank)
    if np.int64(place) >= state.lengths[np.uint64(rank)]:
        return
    ticket = state.tickets[np.uint64(rank), place]
    origin, goal = int(np.int64(ticket.site)), int(np.int64(ticket.goal))
    source = state.sites[origin]
    # Finding the ticket of a molecule that reacts would be slow, so it is dropped when drawn.
    if source.spare and uniform(state.stream) * (source.count + source.spare) < source.spare:
        source.spare -= 1
        _drop_ticket(state, diffusion, rank, place)
        return
    target = state.sites[goal]
    source.count -= 1
    target.count += 1
    source.jumps += goal != origin
    if target.rank == rank:
        _write_ticket(state, diffusion, ticket, goal, drawn(state, turn, GOAL))
    else:
        _drop_ticket(state, diffusion, rank, place)
        if target.rank >= 0:
            _add_ticket(state, diffusion, goal, drawn(state, turn, GOAL))
    if source.watch == ANY_CHANGE and source.count != source.ceiling:
        _bound_voxel(state, reactions, origin % len(reactions.scales))
    if target.count > target.ceiling:
        _bound_voxel(state, reactions, goal % len(reactions.scales))


@step
def _try_reaction(state: State, diffusion: Diffusion, reactions: Reactions, pick: float) -> None:
    voxels, node = len(reactions.scales), 1
    while node < voxels:
        node *= 2
        if pick >= state.tree[node]:
            pick -= state.tree[node]
            node += 1
    voxel = node - voxels
    at_ceilings = True  # if so, the bounds are the propensities
    for species in range(len(state.counts)):
        site = state.sites[np.uint64(species * voxels + voxel)]
        state.counts[species] = site.ceiling
        at_ceilings &= (site.count == site.ceiling) | (site.watch == NO_CHANGE)
    for reaction in range(len(state.firings)):
        bound = propensity(reactions, reaction, voxel, state.counts, state.stack)
        if pick < bound:
            if at_ceilings or pick < _propensity_now(state, reactions, reaction, voxel):
                _fire(state, diffusion, reactions, reaction, voxel)
            _lower_ceilings(state, reactions, reaction, voxel)
            break
        pick -= bound
    if state.status[0].outcome == RUNNING:
        _bound_voxel(state, reactions, voxel)


@step
def _propensity_now(state: State, reactions: Reactions, reaction: int, voxel: int) -> float:
    for species in range(len(state.counts)):
        state.counts[species] = state.sites[species * len(reactions.scales) + voxel].count
    return propensity(reactions, reaction, voxel, state.counts, state.stack)


@step
def _lower_ceilings(state: State, reactions: Reactions, reaction: int, voxel: int) -> None:
    """Only those of this reaction: the others waste few trials, or their own turn will come."""
    for row in range(reactions.rows[reaction].reactants, reactions.rows[reaction + 1].reactants):
        site = state.sites[reactions.reactants[row].species * len(reactions.scales) + voxel]
        site.ceiling = site.count


@step
def propensity(
    reactions: Reactions, reaction: int, voxel: int, counts: Floats, stack: Floats
) -> float:
    value = float(reactions.scales[voxel, reaction])
    if value == 0:
        return 0.0
    start, end = reactions.rows[reaction], reactions.rows[reaction + 1]
    ways = 1.0
    for row in range(start.reactants, end.reactants):
        term = reactions.reactants[row]
        if counts[term.species] < term.number:
            return 0.0
        for taken in range(term.number):
            ways *= counts[term.species] - taken
    if start.program == end.program:
        return value * ways
    program = reactions.program[start.program : end.program]
    return value * evaluate(program, counts, reactions.volumes[voxel], stack)


@step
def _fire(
    state: State, diffusion: Diffusion, reactions: Reactions, reaction: int, voxel: int
) -> None:
    state.firings[reaction] += 1
    for row in range(reactions.rows[reaction].changes, reactions.rows[reaction + 1].changes):
        term = reactions.changes[row]
        index = term.species * len(reactions.scales) + voxel
        site = state.sites[index]
        if site.count + term.number > MAX_COUNT:
            return _fail(state, COUNT_OVERFLOW, reaction, voxel, term.species)
        site.count += term.number
        if site.rank >= 0:
            missing = max(term.number - site.spare, 0)
            if state.status[0].tickets + missing > MAX_MOBILE:
                return _fail(state, TOO_MANY_MOBILE, reaction, voxel, term.species)
            site.spare += missing - term.number
            _add_tickets(state, diffusion, index, missing)
    return None


@loop
def _bound_voxel(state: State, reactions: Reactions, voxel: int) -> None:
    voxels = len(reactions.scales)
    for species in range(len(state.counts)):
        site = state.sites[species * voxels + voxel]
        if site.watch == ANY_RISE:
            site.ceiling = max(site.ceiling, site.count)
        elif site.watch != NO_CHANGE:
            site.ceiling = site.count
        state.counts[species] = site.ceiling
    total = 0.0
    for reaction in range(len(state.firings)):
        value = propensity(reactions, reaction, voxel, state.counts, state.stack)
        if not 0 <= value < 1e290:  # so that no sum of them is infinite either
            return _fail(state, BAD_PROPENSITY, reaction, voxel, value)
        total += value
    # Each sum is made anew from its two terms, so rounding errors do not build up.
    node = voxels + voxel
    if state.tree[node] != total:
        state.tree[node] = total
        while node > 1:
            total += state.tree[node ^ 1]
            node //= 2
            state.tree[node] = total
    state.status[0].work += 4 + len(state.firings) + len(reactions.program) // 4
    return None


@step
def _add_tickets(state: State, diffusion: Diffusion, index: int, number: int) -> None:
    for _ in range(number if state.sites[index].rank >= 0 else 0):
        _add_ticket(state, diffusion, index, uniform(state.stream))


@step
def _add_ticket(state: State, diffusion: Diffusion, index: int, draw: float) -> None:
    rank = np.uint64(state.sites[index].rank)
    _write_ticket(
        state, diffusion, state.tickets[rank, np.uint64(state.lengths[rank])], index, draw
    )
    state.status[0].tickets += 1
    _set_length(state, diffusion, rank, state.lengths[rank] + 1)


@step
def _write_ticket(
    state: State, diffusion: Diffusion, ticket: Records, index: int, draw: float
) -> None:
    site = state.sites[index]
    ticket.site = index
    ticket.goal = destination(diffusion.slots, site.first_slot, site.slots, draw)


@step
def _drop_ticket(state: State, diffusion: Diffusion, rank: int, place: np.uint64) -> None:
    tickets, last = state.tickets[np.uint64(rank)], state.lengths[np.uint64(rank)] - 1
    tickets[place] = tickets[np.uint64(last)]
    state.status[0].tickets -= 1
    _set_length(state, diffusion, np.uint64(rank), last)


@step
def _set_length(state: State, diffusion: Diffusion, rank: np.uint64, length: int) -> None:
    state.lengths[rank] = length
    if not 0 <= (state.spans[rank] - length) * (SLACK // 2) <= length:
        state.spans[rank] = length + length // SLACK
        total = 0.0
        for index in range(len(diffusion.bounds)):
            total += state.spans[index] * diffusion.bounds[index]
            state.edges[index + 1] = total


@step
def _fail(state: State, outcome: int, reaction: int, voxel: int, value: float) -> None:
    status = state.status[0]
    status.outcome, status.reaction, status.voxel, status.value = outcome, reaction, voxel, value


@step
def _start(state: State, diffusion: Diffusion, reactions: Reactions) -> None:
    for index in range(len(state.sites)):
        _add_tickets(state, diffusion, index, state.sites[index].count)
    bound_all(state, reactions)
    seed_lanes(state.lanes, state.stream)
    fill_uniform(state.lanes, state.draws)
    state.status[0].work = 1


@loop
def bound_all(state: State, reactions: Reactions) -> None:
    """Bound every voxel anew, as is needed when the reactions' tables have changed."""
    for voxel in range(len(reactions.scales) if len(state.firings) else 0):
        _bound_voxel(state, reactions, voxel)


@loop
def _record(state: State, frames: Frames) -> None:
    """Fill all the frames before the time of the trial that is about to be made."""
    status, species_count = state.status[0], len(state.counts)
    voxels = len(state.sites) // species_count
    while status.frame < len(frames.times) and status.time > frames.times[status.frame]:
        for species in range(species_count):
            jumps = 0
            for index in range(species * voxels, (species + 1) * voxels):
                frames.counts[status.frame, index] = state.sites[index].count
                jumps += state.sites[index].jumps
            frames.events[status.frame, species] = jumps
        for reaction in range(len(state.firings)):
            frames.events[status.frame, species_count + reaction] = state.firings[reaction]
        status.frame += 1
    if status.frame == len(frames.times):
        status.outcome = FINISHED
