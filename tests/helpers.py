"""Where test data and peer programs are, and what to do without them."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from meshrates.support.files import existing_file

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "fixtures"

# CI sets this. It runs the slow tests, and turns a missing peer or data file into a failure.
ALL_TESTS = os.environ.get("MESHRATES_ALL_TESTS") == "1"
SHARED = ROOT.parent / "shared"
NO_SHARED = "needs the public data in ../shared"


def _missing(reason):
    (pytest.fail if ALL_TESTS else pytest.skip)(reason)


def shared(relative):
    """A file or folder of the public data in ../shared/data."""
    if not SHARED.is_dir():
        pytest.skip(NO_SHARED)
    if not (SHARED / "data" / relative).exists():
        _missing(f"needs ../shared/data/{relative}")
    return SHARED / "data" / relative


def peer_program(name):
    if shutil.which(name) is None:
        _missing(f"needs the program {name}")
    return shutil.which(name)


def peer_package(name):
    """Require a package without importing it, since some are best run in their own process."""
    if importlib.util.find_spec(name) is None:
        _missing(f"needs the package {name}")


def run_cli(*arguments):
    """The result has exit_code, stdout and stderr. An unexpected exception fails the test."""
    from meshrates.cli.app import app

    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


def read_model(path, mesh=None, *, diffusion=None, mesh_unit=None):
    """The `Model` of a model file or a network, even of one that is also an export."""
    from meshrates.model import loading, network

    path = Path(path)
    if found := network.network_format(existing_file(path)):
        return loading.model_of_network(path, found, mesh, mesh_unit, diffusion)
    return loading.read_model_file(path, mesh, mesh_unit, diffusion)
