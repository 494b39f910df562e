"""Reading ahead changes the speed, and nothing else."""

import numpy as np

from fixtures import models
from meshrates.simulation.engine.process import SITE, Process
from meshrates.simulation.engine.records import aligned_copy
from meshrates.simulation.engine.run import Run
from meshrates.simulation.engine.streams import stream


def test_wrong_guesses_and_short_slices_leave_the_path_as_it_is():
    model, rng = models.cell(), np.random.default_rng(0)
    process = Process.of(model)
    plain, misled = (Run(process, model.times, stream(3)) for _ in range(2))
    while not plain.finished:
        plain.advance()
    while not misled.finished:
        guide, guesses = misled._state.guide, misled._state.guesses
        guide[:] = rng.integers(len(process.diffusion.bounds), size=len(guide))
        guesses["goal"] = rng.integers(len(process.sites), size=len(guesses))
        guesses["place"] = guesses["next_rank"] = 0
        misled.advance(work=1)
    assert len(process.diffusion.bounds) > 1 and plain.events.sum() > 2000
    np.testing.assert_array_equal(misled.frames.counts, plain.frames.counts)
    np.testing.assert_array_equal(misled.frames.events, plain.frames.events)


def test_no_site_lies_across_two_cache_lines():
    for length in range(1, 20):
        sites = np.zeros(length, dtype=SITE)
        sites["count"] = np.arange(length)
        copy = aligned_copy(sites)
        assert copy.ctypes.data % 64 == 64 % SITE.itemsize == 0
        assert (copy == sites).all() and not np.shares_memory(copy, sites)
