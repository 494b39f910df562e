"""The random numbers of the next trials, drawn early so that no trial waits for memory.

A jump reads a ticket, then the two sites that it names, then a slot of the goal's alias table. On a
large mesh each read misses the cache, and costs more than the whole jump does. So the three reads
are guessed from the numbers of a coming trial, and begun one after another before its turn.

Only the guesses see the numbers early. The trial applies them to the state of its own time, of
which they are independent, so a wrong guess costs time and changes nothing.
"""

import numpy as np

from meshrates.simulation.engine.process import Diffusion
from meshrates.simulation.engine.records import prefetch
from meshrates.simulation.engine.state import State
from meshrates.simulation.engine.streams import fill_uniform
from meshrates.support.uncounted import step

# What a trial's uniform numbers decide. KIND is a rank or a reaction, PLACE a ticket of the rank.
WAIT, KIND, PLACE, GOAL = range(4)
_PER_TRIAL = 4

BLOCK = 128  # trials whose numbers are drawn together
STAGE = 8  # trials between a read and the next that depends on it: longer than memory takes
GUIDE_CELLS = 512  # so many that few hold the edge of a rank, and so few that each is often renewed
_AHEAD = 3 * STAGE * _PER_TRIAL
DRAWS = BLOCK * _PER_TRIAL + _AHEAD

# Of three trials, a stage apart: the furthest's ticket, the middle one's goal, and all their ranks.
GUESS = np.dtype(
    [("place", "u4"), ("goal", "u4"), ("rank", "u4"), ("middle_rank", "u2"), ("next_rank", "u2")]
)


@step
def draw_block(state: State) -> None:
    """Move the numbers that are not yet used to the front, and draw the rest anew."""
    for index in range(_AHEAD):
        state.draws[index] = state.draws[DRAWS - _AHEAD + index]
    fill_uniform(state.lanes, state.draws[_AHEAD:])


@step
def drawn(state: State, turn: int, purpose: int) -> float:
    return float(state.draws[np.uint64(turn * _PER_TRIAL + purpose)])


@step
def guide_cell(state: State, turn: int) -> np.uint64:
    return np.uint64(int(drawn(state, turn, KIND) * GUIDE_CELLS))


@step
def drawn_place(state: State, turn: int, rank: int) -> np.uint64:
    return np.uint64(int(drawn(state, turn, PLACE) * state.spans[np.uint64(rank)]))


@step
def begin_reads(state: State, diffusion: Diffusion, turn: int) -> int:
    """Take three coming trials one read further each. Returns the guess at this turn's rank."""
    guess = state.guesses[np.uint64(turn % STAGE)]
    own_rank = np.int64(guess.next_rank)
    guess.next_rank, guess.middle_rank = guess.middle_rank, guess.rank

    target = state.sites[guess.goal]
    slot = target.first_slot + int(drawn(state, turn + STAGE, GOAL) * target.slots)
    prefetch(diffusion.slots, slot)

    ticket = state.tickets[guess.rank, guess.place]
    prefetch(state.sites, ticket.site)
    prefetch(state.sites, ticket.goal)
    guess.goal = ticket.goal

    rank = int(np.int64(state.guide[guide_cell(state, turn + 3 * STAGE)]))
    place = drawn_place(state, turn + 3 * STAGE, rank)
    prefetch(state.tickets[rank], place)
    guess.rank, guess.place = rank, place
    return int(own_rank)
