"""What changes during a run, and what is recorded of it."""

from typing import NamedTuple

import numpy as np

from meshrates.simulation.engine.records import Records
from meshrates.simulation.engine.streams import Stream
from meshrates.support.arrays import Floats, Ints

RUNNING, AT_STEP, FINISHED, BAD_PROPENSITY, COUNT_OVERFLOW, TOO_MANY_MOBILE = range(6)

# A list's span exceeds its length by about one part in SLACK, so that it seldom has to change.
# A change spoils the guesses of the lookahead, whereas an empty place wastes trials.
SLACK = 64

TICKET = np.dtype([("site", "u4"), ("goal", "u4")])
STATUS = np.dtype(
    [
        ("outcome", "i8"),
        ("time", "f8"),
        ("next_step", "f8"),  # the time up to which the reactions' tables hold
        ("frame", "i8"),  # the next to record
        ("work", "i8"),  # so far, in units of about one trial of a jump
        ("turn", "i8"),  # the next trial, within its block
        ("tickets", "i8"),
        ("reaction", "i8"),  # this and the next two describe a failure
        ("voxel", "i8"),
        ("value", "f8"),
    ]
)


class State(NamedTuple):
    status: Records  # of length 1
    stream: Stream
    lanes: Stream  # the generators of `draws`
    draws: Floats  # the uniform numbers of a block of trials, and of the first few after it
    guide: Ints  # the rank to which each part of [0, 1) last led
    guesses: Records  # what the coming trials will read
    sites: Records
    tickets: Records  # (ranks, capacity)
    lengths: Ints  # of each rank's list
    spans: Ints  # the places of each list at which trials aim: its tickets, and a few more
    edges: Floats  # the running sum of spans * bounds, from 0
    tree: Floats  # node i sums 2i and 2i + 1, and node voxels + v is the bound of voxel v
    firings: Ints
    counts: Floats  # scratch: one voxel's counts
    stack: Floats  # scratch: for laws


class Frames(NamedTuple):
    """At each time: every site's count, then all jumps by species and firings by reaction."""

    times: Floats
    counts: Ints
    events: Ints
