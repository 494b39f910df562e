"""A cached kernel follows every file that it was compiled from."""

import importlib
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import cpu

from meshrates.support import uncounted
from meshrates.support.compiled import kernel
from tests.full_disk import files_limited_to

OUTER = """
from meshrates.support.compiled import kernel
from scratch.inner import combine

@kernel
def run(x):
    return combine(x)
"""
INNER = """
from meshrates.support.compiled import inlined
from scratch.constants import (
    FACTOR,
)

@inlined
def combine(x):
    return x {} FACTOR
"""


@pytest.mark.slow
def test_an_edit_to_an_inlined_function_or_constant_is_seen(tmp_path):
    package = tmp_path / "scratch"
    package.mkdir()
    (package / "outer.py").write_text(OUTER)

    def result(operator, factor):
        (package / "inner.py").write_text(INNER.format(operator))
        (package / "constants.py").write_text(f"FACTOR = {factor}")
        code = "from scratch.outer import run; print(run(3), sum(run.stats.cache_hits.values()))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result("*", 5), result("*", 5)] == [["15", "0"], ["15", "1"]]
    assert [result("+", 5), result("+", 6)] == [["8", "0"], ["9", "0"]]


def _total(values):
    return values[0] + values[1]


def test_loops_compile_on_a_numba_without_the_private_option(monkeypatch):
    assert uncounted._UNCOUNTED
    with monkeypatch.context() as patch:
        patch.setattr(cpu, "CPUTargetOptions", object)
        options = importlib.reload(uncounted)._UNCOUNTED
        total = uncounted.loop(_total)
    importlib.reload(uncounted)
    assert (options, total(np.array([1, 2]))) == ({}, 3)


def test_a_full_or_damaged_cache_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "cached.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)

    def result_and_hits():
        double = kernel(importlib.import_module("cached").double)
        del sys.modules["cached"]
        return double(4), sum(double.stats.cache_hits.values())

    with files_limited_to(0):
        with_full_disk = result_and_hits()
    assert [with_full_disk, result_and_hits(), result_and_hits()] == [(8, 0), (8, 0), (8, 1)]
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [result_and_hits(), result_and_hits()] == [(8, 0), (8, 1)]
