"""The two promises: released files keep opening, and released programs keep working."""

import inspect
import json
import pkgutil
import subprocess
import sys

import pytest
import typer.main

import meshrates
from meshrates.cli.app import app
from meshrates.formats.adapter import adapters
from meshrates.formats.sources import recognise
from tests.helpers import FIXTURES

VERSION_1 = FIXTURES / "released" / "1"
WHOLE_MODELS = ["cell.mat", "cell.h5", "octave.h5", "cell.xml", "flat.xml", "cell.mtx"]
EXPORTS = [*WHOLE_MODELS, "box.smdl"]

# The first release took these keywords through `**settings` and `**options`.
SETTINGS = ["method", "drift_weight", "norm", "min_eigenvalue", "sweeps", "seed"]
STANDS_FOR = {
    "settings": SETTINGS,
    "options": [*SETTINGS, "mesh", "diffusion", "mesh_unit", "merge_vertices"],
}
DOCUMENTED_PATHS = [
    "examples.write_example",
    "formats.adapter.Adapter",
    "formats.archive.pack",
    "formats.archive.unpack",
    "formats.foreign.ForeignFormat",
    "model.network.NetworkFormat",
    "simulation.checks.results.ResultFormat",
    "simulation.checks.results.Trajectories",
]


@pytest.mark.parametrize("name", EXPORTS)
def test_a_released_export_verifies(name):
    result = meshrates.verify(VERSION_1 / name)
    assert result.problems == ()
    assert result.operators


@pytest.mark.parametrize("name", WHOLE_MODELS)
def test_a_released_export_opens_whole(name):
    model = meshrates.load(VERSION_1 / name)
    assert model.species_names == ("A", "G", "M")
    assert [one.equation for one in model.reactions] == ["G -> G + A", "A -> M", "M -> A", "A -> 0"]
    assert model.initial.sum(axis=1).tolist() == [300, 2, 30]
    assert model.operators[1].certificate.flips > 0
    assert model == meshrates.load(VERSION_1 / "cell.mat")


def test_version_1_gets_the_total_error_when_it_is_read():
    stored = recognise(VERSION_1 / "cell.mat").exported_model().certificates[0]
    read = meshrates.load(VERSION_1 / "cell.mat").certificates[0]
    assert (stored.version, stored.total_mode_error) == (1, None)
    assert (read.verdict, read.mode_error) == (stored.verdict, stored.mode_error)
    assert read.total_mode_error > 0.05 and "--accuracy" in read.advice[-1]


def test_every_readable_format_has_a_released_file():
    covered = {recognise(VERSION_1 / name).read_export for name in EXPORTS}
    assert [
        name for name, one in adapters().items() if one.recognises and one.read not in covered
    ] == []


def test_a_released_model_file_means_the_same():
    fresh, released = (meshrates.load(VERSION_1 / name) for name in ("cell.toml", "cell.mat"))
    assert fresh.reactions == released.reactions
    assert [one.diffusion for one in fresh.species] == [one.diffusion for one in released.species]


def test_a_released_result_still_fits_its_model():
    assert meshrates.crosscheck(VERSION_1 / "cell.mat", VERSION_1 / "result.h5", runs=50).passed


def interface():
    """Every public name with its arguments, every flag, and the keys of a certificate."""
    commands = typer.main.get_command(app).commands
    certificate = meshrates.load(VERSION_1 / "cell.mat").operators[0].certificate
    functions = [
        name for name in meshrates.__all__ if not name.endswith(("__", "Error", "Warning"))
    ]
    return {
        "names": meshrates.__all__,
        "certificate": list(certificate.to_json()),
        **{
            name: list(inspect.signature(getattr(meshrates, name)).parameters) for name in functions
        },
        **{
            f"meshrates {name}": [
                flag for one in command.params for flag in one.opts if flag[0] == "-"
            ]
            for name, command in commands.items()
        },
    }


def test_nothing_has_left_the_interface():
    now = interface()
    for name, released in json.loads((VERSION_1 / "interface.json").read_text()).items():
        groups = {} if name == "certificate" else STANDS_FOR
        spelt_out = {word for entry in released for word in groups.get(entry, [entry])}
        assert spelt_out <= set(now[name]), name


@pytest.mark.parametrize("path", DOCUMENTED_PATHS)
def test_a_documented_import_path_works(path):
    assert callable(pkgutil.resolve_name(f"meshrates.{path}"))


def test_the_examples_are_reached_from_the_package_alone():
    code = "import meshrates; assert meshrates.examples.write_example is meshrates.write_example"
    subprocess.run([sys.executable, "-c", code], check=True)
