"""The two promises: released files keep opening, and released programs keep working."""

import csv
import inspect
import json
import pkgutil
import subprocess
import sys

import pytest
import typer.main

import meshrates
from meshrates.cli.app import app
from meshrates.formats import interface as adapter_interface
from meshrates.formats.adapter import adapters
from meshrates.formats.sources import recognise
from tests.helpers import FIXTURES

VERSION_1, VERSION_2 = FIXTURES / "released" / "1", FIXTURES / "released" / "2"
WHOLE_MODELS = ["cell.mat", "cell.h5", "octave.h5", "cell.xml", "flat.xml", "cell.mtx"]
EXPORTS = [*WHOLE_MODELS, "box.smdl"]
STIMULATED = [
    "stimulated.mat", "stimulated.h5", "octave.h5", "stimulated.xml", "flat.xml", "stimulated.mtx",
]  # fmt: skip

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
    """That run strays far by chance, so it takes many of ours to place the limit exactly."""
    assert meshrates.crosscheck(VERSION_1 / "cell.mat", VERSION_1 / "result.h5", runs=2000).passed


@pytest.mark.parametrize("name", STIMULATED)
def test_a_released_export_with_every_feature_opens_whole(name):
    assert meshrates.verify(VERSION_2 / name).problems == ()
    model = meshrates.load(VERSION_2 / name)
    assert set(model.features) == set(adapter_interface.FEATURES)
    assert model == meshrates.load(VERSION_2 / "stimulated.mat")
    assert model.reactions == meshrates.load(VERSION_2 / "stimulated.toml").reactions


@pytest.mark.parametrize(
    ("name", "method", "original_voxels"),
    [("cell.mat", "dmbe", None), ("voronoi.mat", "voronoi", None), ("refined.smdl", "voronoi", 27)],
)
def test_a_released_certificate_of_version_2_verifies(name, method, original_voxels):
    result = meshrates.verify(VERSION_2 / name)
    found = result.operators[0]
    assert result.problems == ()
    assert (found.version, found.method, found.original_voxels) == (2, method, original_voxels)


def test_a_released_result_of_version_2_opens_whole():
    result = meshrates.read_result(VERSION_2 / "result.h5")
    with (VERSION_2 / "totals.csv").open(encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["region"] == "left"]
    totals = result.totals("A", "left")
    for column, values in (("mean", totals.mean), ("std", totals.std)):
        assert values == pytest.approx(
            [float(row[column]) for row in rows if row["species"] == "A"]
        )
    assert result.layout.mesh.sha256() == meshrates.read_mesh(VERSION_2 / "box.vtu").sha256()


def interface():
    """Every public name with its arguments, every flag, and the keys of a certificate."""
    commands = typer.main.get_command(app).commands
    certificate = meshrates.load(VERSION_1 / "cell.mat").operators[0].certificate
    functions = [
        name for name in meshrates.__all__ if not name.endswith(("__", "Error", "Warning"))
    ]
    return {
        "names": meshrates.__all__,
        "formats.interface": adapter_interface.__all__,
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


@pytest.mark.parametrize("release", [VERSION_1, VERSION_2], ids=lambda folder: folder.name)
def test_nothing_has_left_the_interface(release):
    now = interface()
    for name, released in json.loads((release / "interface.json").read_text()).items():
        groups = STANDS_FOR if release == VERSION_1 and name != "certificate" else {}
        spelt_out = {word for entry in released for word in groups.get(entry, [entry])}
        assert spelt_out <= set(now[name]), name


@pytest.mark.parametrize("path", DOCUMENTED_PATHS)
def test_a_documented_import_path_works(path):
    assert callable(pkgutil.resolve_name(f"meshrates.{path}"))


def test_the_examples_are_reached_from_the_package_alone():
    code = "import meshrates; assert meshrates.examples.write_example is meshrates.write_example"
    subprocess.run([sys.executable, "-c", code], check=True)
