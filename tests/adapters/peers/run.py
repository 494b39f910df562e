"""Run one of the scripts in this folder in a process of its own, since peers can crash or exit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import expm_multiply

from tests.helpers import peer_package


def run_peer(package, folder, *arguments):
    """What `in_<package>.py` writes to its first argument, as JSON."""
    peer_package(package)
    script, result = Path(__file__).with_name(f"in_{package}.py"), folder / "result.json"
    # The compiled solvers look for scons on the path, and leave their builds in TMPDIR.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(
        [sys.executable, script, result, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PATH": path, "TMPDIR": str(folder)},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=900,
    )
    assert finished.returncode == 0, finished.stdout[-3000:] + finished.stderr[-3000:]
    return json.loads(result.read_text())


def exact_means(matrix, start, times):
    return np.array([expm_multiply(matrix * time, start.astype(float)) for time in times])


def chi_square(totals, expected):
    """Per count, over those with enough molecules: about 1 or less if they are as expected."""
    ample = expected > 10
    assert ample.sum() >= 20
    return float(((totals[ample] - expected[ample]) ** 2 / expected[ample]).mean())
