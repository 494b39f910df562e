import csv
import dataclasses
import json
import signal
import subprocess
import sys

import h5py
import meshio
import numpy as np
import pytest

import meshrates
from fixtures import models
from fixtures.chains import all_runs, chain, reaction, with_species
from meshrates.api.simulate import output_times, simulate
from meshrates.model.law import Call, Number, Symbol
from meshrates.simulation.engine import events
from meshrates.simulation.engine.process import Process
from meshrates.simulation.ensembles.ensemble import Ensemble
from meshrates.support.errors import InputError, MeshratesWarning
from tests.helpers import FIXTURES, run_cli


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "cell.h5"
    meshrates.export(models.cell(), path)
    return path


def test_the_result_file_has_the_layout_of_pyurdme(export, tmp_path):
    model, target = models.cell(), tmp_path / "result.h5"
    result = run_cli("simulate", export, "-o", target, "--runs", 5, "--seed", 3, "--json")
    runs = all_runs(model, 5, seed=3)
    with h5py.File(target) as file:
        assert file["U"].dtype == np.int32 and file.attrs["version"] == 2
        assert np.array_equal(file["U"][0], np.concatenate([one.initial for one in model.species]))
        assert np.array_equal(file["U"], runs[0])
        assert np.array_equal(file["tspan"], [model.times])
        assert tuple(file["species"].asstr()) == model.species_names
        np.testing.assert_allclose(file["mean"], runs.mean(axis=0), rtol=1e-14)
        np.testing.assert_allclose(file["variance"], runs.var(axis=0, ddof=1), rtol=1e-13)
    assert json.loads(result.stdout)["species"][3] == {"name": "G", "initial": 2, "final_mean": 2}


def test_the_seed_decides_the_result_and_the_jobs_do_not():
    one, many, other = (
        simulate(models.cell(), runs=7, seed=seed, jobs=jobs)
        for seed, jobs in [(1, 1), (1, 4), (2, 1)]
    )
    for name in "counts", "mean", "variance", "events":
        assert np.array_equal(getattr(one, name), getattr(many, name))
        assert not np.array_equal(getattr(one, name), getattr(other, name))


def test_a_path_depends_neither_on_the_output_times_nor_on_the_slices():
    model = models.cell()
    run = Ensemble(Process.of(model), np.array([0, 1.0]), seed=0).start(0)
    while not run.finished:
        run.advance(100)
    assert np.array_equal(run.frames.counts[-1], simulate(model, step=0.01).counts[-1].ravel())


def test_species_stay_in_their_regions():
    model = models.cell()
    for species, mean in zip(model.species, simulate(model, runs=5).mean[-1], strict=True):
        assert mean.any() and not mean[species.volumes == 0].any()


def test_a_new_law_compiles_nothing():
    simulate(models.cell())
    simulate(models.diffusion())
    simulate(
        chain([1], {"A": (0, [0])}, [reaction("r", {}, {"A": 1}, law=Call("cos", (Number(1),)))])
    )
    assert len(events.advance.signatures) == 1


@pytest.mark.parametrize("make", [models.cell, models.flat])
def test_meshio_reads_the_time_series(make, tmp_path):
    model = make()
    result = simulate(model, tmp_path / "a <b>: é.xdmf", runs=2)
    with meshio.xdmf.TimeSeriesReader(tmp_path / "a <b>: é.xdmf") as reader:
        points, cells = reader.read_points_cells()
        time, fields, _ = reader.read_data(2)
        assert reader.num_steps == len(model.times)
    assert np.array_equal(points[:, : model.mesh.dimension], model.mesh.points)
    assert np.array_equal(cells[0].data, model.mesh.cells) and time == 0.5
    assert np.array_equal(fields["M count"], result.mean[2, -1])
    assert np.array_equal(fields["M variance"], result.variance[2, -1])
    np.testing.assert_allclose(
        fields["M concentration"] * model.species[-1].volumes, fields["M count"]
    )


def totals(model, folder):
    simulate(model, folder / "totals.csv", runs=2)
    with (folder / "totals.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert {row["format_version"] for row in rows} == {"2"}
    return {(row["time"], row["species"], row["region"]): float(row["mean"]) for row in rows}


def test_totals_share_a_border_voxel_between_its_regions(tmp_path):
    model = models.cell()
    table, a = totals(model, tmp_path), model.species[0]
    left = a.initial @ (model.region("left").measures / a.volumes)
    assert table["0", "A", "left"] == pytest.approx(left)
    assert table["1", "A", "left"] + table["1", "A", "right"] == pytest.approx(
        table["1", "A", "(total)"]
    )
    assert table["1", "B", "left"] == pytest.approx(table["1", "B", "(total)"])
    assert table["0", "M", "membrane"] == 40
    assert not {("0", "B", "right"), ("0", "A", "membrane"), ("0", "M", "envelope")} & set(table)


def test_a_name_is_no_formula_in_a_spreadsheet(tmp_path):
    assert totals(chain([1], {"=1+1": (0, [4])}), tmp_path)["1", "'=1+1", "all"] == 4


@pytest.mark.parametrize(
    ("end", "step", "expected"),
    [
        (None, 0.4, [0, 0.4, 0.8, 1]),
        (0.5, None, [0, 0.25, 0.5]),
        (0.1, None, [0, 0.025, 0.05, 0.075, 0.1]),
        (2.1, 0.7, [0, 0.7, 1.4, 2.1]),
        (1, 5, [0, 1]),
    ],
)
def test_output_times_finish_at_the_end(end, step, expected):
    np.testing.assert_allclose(output_times(models.cell(), end, step), expected)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (Call("-", (Number(2.5), Symbol("A"))), "propensity -0.5"),
        (Call("sqrt", (Call("-", (Number(2.5), Symbol("A"))),)), "propensity nan"),
        (Call("/", (Number(1), Symbol("A"))), "propensity inf"),
    ],
)
def test_a_bad_propensity_names_the_reaction(law, words, tmp_path):
    model = chain([1], {"A": (0, [0])}, [reaction("feed", {}, {"A": 1}, law=law)], times=[0, 99])
    with pytest.raises(InputError, match=rf"reaction feed \(0 -> A\) has the {words} in voxel 0"):
        simulate(model, tmp_path / "result.h5", runs=3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("diffusion", [0, 1])
def test_an_overflow_names_the_reaction(diffusion):
    flood = reaction("flood", {}, {"A": 10**9}, 100.0)
    with pytest.raises(InputError, match=r"reaction flood .* overflows the count of A"):
        simulate(chain([1, 2], {"A": (diffusion, [0, 0])}, [flood]))


def test_impossible_models_are_refused():
    model = chain([1, 2], {"A": (1, [5, 0])})
    generator = model.species[0].generator
    for words, faulty in {
        "A has the rate -": with_species(model, 0, generator=-generator),
        "A has the rate nan": with_species(model, 0, generator=np.nan * generator),
        "overflows": with_species(model, 0, initial=np.array([2**31, 0])),
        "mobile molecules": with_species(model, 0, initial=np.array([2**30, 0])),
        "reaction r ": dataclasses.replace(model, reactions=(reaction("r", {"A": 1}, {}, -1.0),)),
    }.items():
        with pytest.raises(InputError, match=words):
            simulate(faulty)
    with pytest.warns(MeshratesWarning, match="exit rates of A"):
        simulate(with_species(model, 0, generator=generator.T.tocsc()))


@pytest.mark.parametrize(
    "options",
    [
        *["--runs 0", "--seed -1", "--jobs 0", "--end -1", "--end inf", "--step 0", "--step nan"],
        *["--step 1e-12", "-o a.txt", "-o no/a.h5", "-o a.xdmf -o a.xdmf.h5"],
    ],
)
def test_bad_options_get_one_line(options, export, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run_cli("simulate", export, *options.split())
    assert result.exit_code == 2 and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_the_unit_and_the_diffusion_constant_can_be_given(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('species.A.initial = "50 /um^2"\ntime.end = 0.001\n', encoding="utf-8")
    options = "--mesh", FIXTURES / "graded_square.msh", "--mesh-unit", "um", "--json"
    events = []
    for diffusion in "0 um^2/s", "1 um^2/s":
        summary = json.loads(run_cli("simulate", path, *options, "--diffusion", diffusion).stdout)
        assert summary["species"][0]["initial"] == 50
        events.append(summary["events"])
    assert events[0] == 0 < events[1]


def test_the_input_is_never_overwritten(export):
    before = export.read_bytes()
    assert "also an input" in run_cli("simulate", export, "-o", export).stderr
    assert export.read_bytes() == before


def test_the_data_of_an_input_mesh_is_never_overwritten(tmp_path):
    mesh = models.cell().mesh
    meshio.write_points_cells(tmp_path / "box.xdmf", mesh.points, [("tetra", mesh.cells)])
    result = run_cli("simulate", tmp_path / "box.xdmf", "-o", tmp_path / "box.h5")
    assert result.exit_code == 2 and "also an input" in result.stderr


# The command line, which says when its endless run is under way.
_ANNOUNCING = """
import signal
from meshrates.cli.app import main
from meshrates.simulation.engine.run import Run
signal.signal(signal.SIGINT, signal.default_int_handler)
advance = Run.advance
def announcing(run, **options):
    advance(run, **options)
    if run.work > 1000:
        Run.advance = advance
        print("running", flush=True)
Run.advance = announcing
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_in_the_middle_of_a_run(export, tmp_path):
    target = tmp_path / "result.h5"
    target.write_text("earlier")
    options = ["simulate", export, "-o", target, "--end", "1e9", "--step", "1e9"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _ANNOUNCING, *options], **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "earlier"


@pytest.mark.parametrize(("end", "step"), [("2 ms", "1ms"), ("2e-3", "0.001")])
def test_the_command_takes_times_in_seconds_or_with_a_unit(end, step, tmp_path):
    source, target = FIXTURES / "graded_square.msh", tmp_path / "run.h5"
    assert run_cli("simulate", source, "--end", end, "--step", step, "-o", target).exit_code == 0
    assert meshrates.read_result(target).times.tolist() == [0, 0.001, 0.002]
