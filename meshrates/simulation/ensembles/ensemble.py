"""Independent runs on the cores of this machine. Run i has its own stream, wherever it is made."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass

from meshrates.simulation.engine.process import Process
from meshrates.simulation.engine.run import Run
from meshrates.simulation.engine.state import Frames
from meshrates.simulation.engine.streams import stream
from meshrates.simulation.ensembles.moments import Moments
from meshrates.simulation.ensembles.total_moments import TotalMoments
from meshrates.support import progress
from meshrates.support.arguments import whole_number
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.errors import InputError

STALLED_WORK = 10**9  # some ten seconds, and enough for a burst that uses up 10^8 molecules


@dataclass(frozen=True)
class Ensemble:
    """Ensembles with different seeds or families are independent."""

    process: Process
    times: Floats
    seed: int
    family: int = 0
    weights: Sparse | None = None  # from sites to the totals whose spread a Summary keeps

    def start(self, index: int) -> Run:
        return Run(self.process, self.times, stream(self.seed, self.family, index))

    def slices(self, run: Run) -> Iterator[None]:
        """Take `run` to its end, and yield before each slice of work."""
        moved_at, elapsed = 0, run.elapsed
        while not run.finished:
            yield
            run.advance()
            if run.elapsed > elapsed:
                moved_at, elapsed = run.work, run.elapsed
            elif run.work - moved_at > STALLED_WORK:
                raise InputError(
                    f"{self.process.name}: at time {self.times[0] + elapsed:.6g} events come so "
                    "fast that the clock stands still. Check the largest rates and their units."
                )


class Summary:
    """What is kept of an ensemble: its moments, its number of events, and run 0."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.moments = Moments((len(ensemble.times), len(ensemble.process.sites)))
        self.totals = TotalMoments(self.moments.sums.shape, ensemble.weights)
        self.events = 0
        self.first: Ints | None = None

    def add(self, index: int, frames: Frames) -> None:
        self.moments.add(frames.counts)
        self.totals.add(frames.counts)
        self.events += int(frames.events[-1].sum())
        if index == 0:
            self.first = frames.counts

    def merge(self, other: "Summary") -> None:
        self.moments.merge(other.moments)
        self.totals.merge(other.totals)
        self.events += other.events
        if other.first is not None:
            self.first = other.first


def thread_count(jobs: int | None) -> int:
    if jobs is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    return whole_number(jobs, "the number of jobs", 1)


def run_locally(
    ensemble: Ensemble, runs: int, keep: Callable[[int, Frames], None], jobs: int | None, label: str
) -> None:
    """Hand each finished run to `keep`, one at a time but in no fixed order."""
    threads = min(thread_count(jobs), runs)
    waiting, lock, stop = iter(range(runs)), threading.Lock(), threading.Event()
    done = [0.0] * threads  # runs by each thread, with the fraction of the current one
    duration = float(ensemble.times[-1] - ensemble.times[0]) or 1.0

    def work(thread: int) -> None:
        for finished in range(runs):
            with lock:
                index = next(waiting, None)
            if index is None:
                return
            run = ensemble.start(index)
            for _ in ensemble.slices(run):
                if stop.is_set():
                    return
                done[thread] = finished + run.elapsed / duration
            with lock:
                keep(index, run.frames)

    ensemble.start(0).advance(work=1)  # compile here, where Ctrl-C is heard
    with progress.task(label, runs) as update, ThreadPoolExecutor(threads) as pool:
        try:
            busy = {pool.submit(work, thread) for thread in range(threads)}
            while busy:
                ended, busy = wait(busy, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in ended:
                    future.result()
                update(sum(done))
        finally:
            stop.set()
