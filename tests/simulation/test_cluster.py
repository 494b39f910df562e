"""A real Dask cluster of two worker processes, on loopback."""

import os
import signal
import socket
import time
from contextlib import contextmanager

import h5py
import numpy as np
import pytest

import meshrates
from fixtures import models
from fixtures.chains import chain, reaction
from meshrates.api.simulate import simulate
from meshrates.simulation.engine.process import Process
from meshrates.simulation.ensembles.cluster import run_on_cluster
from meshrates.simulation.ensembles.ensemble import Ensemble
from meshrates.support import progress
from meshrates.support.errors import InputError
from tests.helpers import peer_package, run_cli

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    peer_package("distributed")
    from distributed import Client, LocalCluster

    simulate(models.cell())  # compile once, for the workers too
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


class AtFirstProgress:
    def __init__(self, action):
        self.action, self.done = action, None

    @contextmanager
    def task(self, label, total):
        yield self.update

    def update(self, done):
        if self.done is None:
            self.done = done
            self.action()

    def notice(self, message):
        pass


def test_the_command_line_gives_the_local_result(client, tmp_path):
    meshrates.export(models.cell(), tmp_path / "cell.mat")
    options = ["--runs", 45, "--seed", 4, "--scheduler", client.scheduler.address]
    result = run_cli("simulate", tmp_path / "cell.mat", "-o", tmp_path / "result.h5", *options)
    assert result.exit_code == 0
    local = simulate(models.cell(), runs=45, seed=4)
    with h5py.File(tmp_path / "result.h5") as file:
        for name, values in {
            "U": local.counts,
            "mean": local.mean,
            "variance": local.variance,
        }.items():
            assert np.array_equal(file[name], values.reshape(len(values), -1))


def test_losing_a_worker_changes_nothing(client):
    before = client.run(os.getpid)
    killer = AtFirstProgress(lambda: os.kill(next(iter(before.values())), signal.SIGKILL))
    with progress.shown_on(killer):
        remote = simulate(models.cell(), runs=300, scheduler=client)
    assert 0 < killer.done < 300
    client.wait_for_workers(2)
    assert client.run(os.getpid) != before
    local = simulate(models.cell(), runs=300)
    for name in "counts", "mean", "variance", "events":
        assert np.array_equal(getattr(remote, name), getattr(local, name))


def test_each_workers_version_is_checked(client):
    def set_version(version):
        from meshrates.simulation.ensembles import cluster

        cluster.__version__ = version

    client.wait_for_workers(2)
    for worker in client.nthreads():
        client.run(set_version, "0.0", workers=[worker])
        try:
            with pytest.raises(InputError, match=r"a worker has meshrates 0\.0"):
                simulate(models.cell(), runs=64, scheduler=client)
        finally:
            client.run(set_version, meshrates.__version__)


def test_an_error_on_a_worker_names_the_reaction(client):
    model = chain([1], {"A": (0, [0])}, [reaction("flood", {}, {"A": 10**9}, 100.0)])
    with pytest.raises(InputError, match="reaction flood"):
        run_on_cluster(Ensemble(Process.of(model), model.times, 0), 4, client)


def test_an_interruption_frees_the_workers(client, monkeypatch):
    import distributed

    def batches_running():
        keys = client.run(lambda dask_worker: list(map(str, dask_worker.active_keys)))
        return any("run_batch" in key for own in keys.values() for key in own)

    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.2)

    def interrupt_once_busy(_):
        wait_until(batches_running)
        raise KeyboardInterrupt

    monkeypatch.setattr(distributed.as_completed, "__next__", interrupt_once_busy)
    with pytest.raises(KeyboardInterrupt), pytest.warns(meshrates.MeshratesWarning, match="pace"):
        simulate(models.cell(), runs=2, end=1e9, step=1e9, scheduler=client)
    wait_until(lambda: not batches_running())


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    peer_package("distributed")
    monkeypatch.setattr("meshrates.simulation.ensembles.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held by us, and not listening
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            simulate(models.cell(), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
