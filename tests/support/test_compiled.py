"""A cached kernel follows every file that it was compiled from."""

import importlib
import os
import subprocess
import sys

import numpy as np
from numba.core import cpu

from meshrates.simulation.engine import compiled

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
    assert compiled._UNCOUNTED
    with monkeypatch.context() as patch:
        patch.setattr(cpu, "CPUTargetOptions", object)
        options = importlib.reload(compiled)._UNCOUNTED
        total = compiled.loop(_total)
    importlib.reload(compiled)
    assert (options, total(np.array([1, 2]))) == ({}, 3)
