"""The benchmarks use private parts, and must keep up with them. Nothing is timed here."""

import subprocess
import sys

import pytest

from tests.helpers import FIXTURES

ROOT = FIXTURES.parent


@pytest.mark.slow
def test_every_benchmark_can_be_imported():
    names = [f"benchmarks.{path.stem}" for path in (ROOT / "benchmarks").glob("[a-z]*.py")]
    code = f"import {', '.join(names)}"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, len(names) > 10) == (0, True), done.stderr
