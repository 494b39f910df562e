"""Ensembles on a Dask cluster.

A batch of runs is a pure function of the seed, so Dask can make it again if a worker is lost.
"""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from meshrates.simulation.ensembles.ensemble import Ensemble, Summary
from meshrates.support import progress
from meshrates.support.errors import InputError
from meshrates.support.version import __version__

_CONNECT_SECONDS = 10
_BATCHES_PER_THREAD = 8
_OTHER_CODE = (ImportError, AttributeError, TypeError)  # from a worker whose functions are not ours


def run_on_cluster(ensemble: Ensemble, runs: int, scheduler: Any) -> Summary:
    """`scheduler` is an address, or a `distributed.Client`, which is left open."""
    with _client(scheduler) as client, progress.task("Simulating", runs) as update:
        from distributed import Event, as_completed

        threads = sum(client.nthreads().values())
        if not threads:
            progress.notice("The cluster has no workers yet. Waiting for some.")
        batches = min(runs, _BATCHES_PER_THREAD * max(threads, 4))
        limits = np.linspace(0, runs, batches + 1).round().astype(int).tolist()
        # As a task, unlike scattered data, the ensemble outlives the workers that hold it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_checked, ensemble, __version__, pure=False)
        stop = Event(client=client)
        common = {"ensemble": shared, "version": __version__, "stop": stop}
        pending = as_completed(
            client.map(_run_batch, limits[:-1], limits[1:], pure=False, **common)
        )
        summary = Summary(ensemble)
        try:
            for batch in pending:
                summary.merge(batch.result())
                batch.release()
                update(summary.moments.runs)
        except BaseException:
            if client.status == "running":
                stop.set()  # cancelling does not reach the batches that have begun
                client.cancel(shared)
            raise
    return summary


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'meshrates[cluster]'.") from None
    client = scheduler
    if isinstance(scheduler, str):
        if not scheduler.strip():  # Dask would start a cluster of its own
            raise InputError("the scheduler's address is empty. Give it as tcp://HOST:PORT.")
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{scheduler}: no Dask scheduler answers there ({error}). Check the address."
            ) from None
    try:
        yield client
    except (distributed.KilledWorker, CancelledError, OSError, RuntimeError, *_OTHER_CODE) as error:
        raise InputError(
            f"{scheduler}: the cluster failed ({type(error).__name__}). Check that the scheduler "
            f"is up, and that it and every worker have meshrates {__version__} and enough memory."
        ) from None
    finally:
        if client is not scheduler:
            client.close()


def _checked(ensemble: Ensemble, version: str) -> Ensemble:
    if version != __version__:
        raise InputError(
            f"a worker has meshrates {__version__}, and this machine {version}. Install the same."
        )
    return ensemble


def _run_batch(first: int, end: int, ensemble: Ensemble, version: str, stop: Any) -> Summary:
    # Each batch checks its own worker, which may have joined since the start.
    summary, asked = Summary(_checked(ensemble, version)), time.monotonic()
    for index in range(first, end):
        run = ensemble.start(index)
        for _ in ensemble.slices(run):
            if time.monotonic() > asked + 1:
                if stop.is_set():
                    raise InterruptedError("the simulation was stopped")
                asked = time.monotonic()
        summary.add(index, run.frames)
    return summary
