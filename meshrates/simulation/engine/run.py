"""One run, made in slices so that it can report its progress and be stopped."""

import math

import numpy as np

from meshrates.simulation.engine import events, lookahead, state
from meshrates.simulation.engine.process import MAX_COUNT, MAX_MOBILE, Process
from meshrates.simulation.engine.records import Records, aligned_copy
from meshrates.simulation.engine.streams import LANE_WORDS, Stream
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

SLICE = 1_000_000  # of work: a few hundredths of a second


class Run:
    """The process from `times[0]` on. Its path depends on the stream, not on times or slices."""

    def __init__(self, process: Process, times: Floats, stream: Stream) -> None:
        self._process, self._start = process, float(times[0])
        self._reactions = process.timetable.at(self._start)
        # The steps that are still to come, the next one last.
        self._steps = [
            time for time in process.timetable.times[::-1] if times[0] < time < times[-1]
        ]
        sites, ranks = aligned_copy(process.sites), len(process.diffusion.bounds)
        species, reactions = len(process.species_names), len(process.reaction_names)
        self.frames = state.Frames(
            np.asarray(times, dtype=np.float64) - self._start,
            np.empty((len(times), len(sites)), dtype=np.int32),
            np.empty((len(times), species + reactions), dtype=np.int64),
        )
        self._room = int(sites["count"][sites["rank"] >= 0].sum(dtype=np.int64))
        self._state = state.State(
            status=np.zeros(1, dtype=state.STATUS),
            stream=stream,
            lanes=np.empty(LANE_WORDS, dtype=np.uint64),
            draws=np.empty(lookahead.DRAWS),
            guide=np.zeros(lookahead.GUIDE_CELLS, dtype=np.uint16),
            guesses=np.zeros(lookahead.STAGE, dtype=lookahead.GUESS),
            sites=sites,
            tickets=self._empty_tickets(),
            lengths=np.zeros(max(ranks, 1), dtype=np.int64),
            spans=np.zeros(max(ranks, 1), dtype=np.int64),
            edges=np.zeros(ranks + 1),
            tree=np.zeros(2 * len(self._reactions.scales)),
            firings=np.zeros(reactions, dtype=np.int64),
            counts=np.zeros(species),
            stack=np.zeros(len(self._reactions.program)),
        )
        self._status = self._state.status[0]
        self._await_step()

    @property
    def finished(self) -> bool:
        return bool(self._status["outcome"] == state.FINISHED)

    @property
    def work(self) -> int:
        return int(self._status["work"])

    @property
    def elapsed(self) -> float:
        """How far the run has come, in the model's time."""
        return float(min(self._status["time"], self.frames.times[-1]))

    @property
    def events(self) -> Ints:
        """The jumps of each species so far, then the firings of each reaction."""
        jumps = self._state.sites["jumps"].reshape(len(self._process.species_names), -1)
        return np.concatenate([jumps.sum(axis=1), self._state.firings])

    def advance(self, work: int = SLICE) -> None:
        if self._status["tickets"] > self._room:
            self._make_room()
        tables = self._process.diffusion, self._reactions
        events.advance(self._state, *tables, self.frames, self.work + work, self._room)
        if self._status["outcome"] == state.AT_STEP:
            self._reactions = self._process.timetable.at(self._steps.pop())
            self._await_step()
            events.bound_all(self._state, self._reactions)
        if self._status["outcome"] > state.FINISHED:
            raise InputError(self._failure())

    def _await_step(self) -> None:
        self._status["outcome"] = state.RUNNING
        self._status["next_step"] = self._steps[-1] - self._start if self._steps else math.inf

    def _empty_tickets(self) -> Records:
        # Any rank may come to hold all the tickets. Memory that is never written costs nothing.
        # The lookahead reads empty places too, so they must exist and name a site.
        capacity = min(self._room + self._process.burst, MAX_MOBILE)
        capacity += capacity // state.SLACK + 1
        return np.zeros((len(self._process.diffusion.bounds) or 1, capacity), dtype=state.TICKET)

    def _make_room(self) -> None:
        self._room = 2 * int(self._status["tickets"]) + 1000
        tickets = self._empty_tickets()
        for rank, length in enumerate(self._state.lengths):
            tickets[rank, :length] = self._state.tickets[rank, :length]
        self._state = self._state._replace(tickets=tickets)

    def _failure(self) -> str:
        process, status = self._process, self._status
        subject = f"{process.name}: reaction {process.reaction_names[status['reaction']]}"
        place = f"in voxel {status['voxel']} at time {self._start + status['time']:.6g}"
        if status["outcome"] == state.BAD_PROPENSITY:
            return (
                f"{subject} has the propensity {status['value']:.6g} {place}. "
                "Change its law so that it is finite and not negative for all counts."
            )
        species = process.species_names[int(status["value"])]
        limit = {
            state.COUNT_OVERFLOW: f"{MAX_COUNT:,} in one voxel",
            state.TOO_MANY_MOBILE: f"{MAX_MOBILE:,} mobile molecules in all",
        }[status["outcome"]]
        return (
            f"{subject} overflows the count of {species} {place} (the limit is {limit}). "
            "Check its rate, or end sooner."
        )
