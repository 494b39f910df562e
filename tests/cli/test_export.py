import json
import shutil

import h5py
import numpy as np
import pytest
import scipy.io

import meshrates
from fixtures import gallery
from tests.helpers import FIXTURES, run_cli, shared

ROD, SQUARE = FIXTURES / "rod.msh", FIXTURES / "graded_square.msh"
SUFFIXES = [".mat", ".h5", ".xml", ".mtx"]


def outputs(folder, suffixes=SUFFIXES):
    return [word for suffix in suffixes for word in ("-o", folder / f"out{suffix}")]


def test_the_main_job(tmp_path):
    result = run_cli("export", ROD, *outputs(tmp_path), "--diffusion", 2.5)
    assert result.exit_code == 0
    assert "Plain clipping of negative rates would have been" in result.stdout
    assert result.stdout.endswith("Overall verdict: fair\n")
    expected = meshrates.jump_rates(ROD, diffusion=2.5).generator
    assert (scipy.io.loadmat(tmp_path / "out.mat")["D"] != expected).nnz == 0
    assert (scipy.io.mmread(tmp_path / "out.mtx") != expected).nnz == 0
    with h5py.File(tmp_path / "out.h5") as file:
        assert np.array_equal(file["umod/D/data"], expected.data)
    for suffix in SUFFIXES:
        assert run_cli("verify", tmp_path / f"out{suffix}").exit_code == 0


@pytest.mark.slow
def test_the_main_job_on_a_real_mesh_with_slivers(tmp_path):
    assert run_cli("export", shared("meshes/hes1_cell.msh"), *outputs(tmp_path)).exit_code == 0
    assert json.loads(run_cli("verify", tmp_path / "out.h5", "--json").stdout)["verdict"] == "good"


def test_json_has_the_promised_keys(tmp_path):
    written = json.loads(run_cli("export", ROD, "-o", tmp_path / "a.h5", "--json").stdout)
    verified = json.loads(run_cli("verify", tmp_path / "a.h5", "--json").stdout)
    keys = [
        "method",
        "pieces",
        "eta_frobenius",
        "eta_spectral",
        "eta_lower_bound",
        "slowest_mode_error",
        "mode_error",
        "exit_time_error",
        "steady_state_error",
        "drift_weight",
    ]
    assert written["verdict"] == verified["verdict"] == "good"
    [first], [second] = written["operators"], verified["operators"]
    assert {key: first[key] for key in keys} == pytest.approx(
        {key: second[key] for key in keys}, abs=1e-7
    )


def test_a_bare_mesh_runs_for_about_one_relaxation_time():
    model = meshrates.load(gallery.box(2, 8), diffusion=0.1)
    assert model.times[-1] == pytest.approx(1 / (0.1 * np.pi**2), rel=0.1)
    assert np.count_nonzero(model.initial) == 1


def test_an_export_converts_without_change(tmp_path):
    run_cli("export", SQUARE, "-o", tmp_path / "a.mat")
    assert run_cli("export", tmp_path / "a.mat", "-o", tmp_path / "b.xml").exit_code == 0
    assert meshrates.load(tmp_path / "b.xml") == meshrates.load(tmp_path / "a.mat")
    refused = run_cli("export", tmp_path / "a.mat", "-o", tmp_path / "c.xml", "--method", "fvm")
    assert (refused.exit_code, "already has its rates" in refused.stderr) == (2, True)


def test_a_format_goes_to_the_output_that_it_suits(tmp_path):
    meshrates.export(gallery.box(2, 2), tmp_path / "a.mat", tmp_path / "b.xml", format="sbml-flat")
    assert "spatial:" not in (tmp_path / "b.xml").read_text()
    assert "umod" in scipy.io.loadmat(tmp_path / "a.mat")


def test_rates_above_the_largest_error_are_not_written(tmp_path):
    arguments = "export", ROD, "-o", tmp_path / "a.mat", "--max-error", 0.01
    result = run_cli(*arguments, "--method", "nnfem")
    assert (result.exit_code, "mode error of" in result.stderr, list(tmp_path.iterdir())) == (
        1,
        True,
        [],
    )
    assert run_cli(*arguments).exit_code == 0


def test_invalid_rates_are_never_written(tmp_path):
    result = run_cli(
        "export", shared("meshes/gamer_t_tubule.off"), "-o", tmp_path / "a.mat", "--method", "mbe"
    )
    assert (result.exit_code, "91 pieces" in result.stderr, list(tmp_path.iterdir())) == (
        1,
        True,
        [],
    )


def test_a_poor_result_is_explained(tmp_path):
    text = run_cli("export", ROD, "-o", tmp_path / "a.mat", "--method", "nnfem").stdout
    assert all(words in text for words in ("too fast", "poor because", "most near (", "auto"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.msh", "no such file"),
        ("empty.msh", "empty"),
        ("cut.msh", "cut"),
        ("nan.off", "finite"),
        ("square.msh -o out.abc", "unknown suffix '.abc'"),
        ("square.msh --format urdm", "Did you mean 'urdme'"),
        ("square.msh --diffusion -1", "must be positive"),
        ("square.msh --diffusion 2um^2/s", "plain number"),
        ("square.msh --mesh square.msh", "bare mesh"),
        ("square.msh --max-error -1", "fraction"),
        ("square.msh -o nowhere/out.mat", "does not exist"),
        ("square.msh -o folder.h5", "is a folder"),
        ("square.msh -o old.mat", "share this name"),
        ("square.msh --report square.msh", "also an input"),
        ("square.msh -o square.msh --format urdme --format urdme", "also an input"),
        ("square.msh --report page.mat", "ending in .html"),
        ("square.msh --norm spectral --drift-weight 3", "no drift weight"),
        ("closed.off --method gfet", "needs a boundary"),
    ],
)
def test_bad_input_gets_one_line_and_harms_nothing(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SQUARE, "square.msh")
    closed = "OFF\n4 4 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1 2\n3 0 1 3\n3 0 2 3\n3 1 2 3\n"
    texts = {"empty.msh": "", "cut.msh": SQUARE.read_text()[:5000], "old.mat": "precious",
             "closed.off": closed, "nan.off": closed.replace("0 0 1", "0 0 nan")}  # fmt: skip
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "folder.h5").mkdir()

    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    before = contents()
    result = run_cli("export", "-o", "old.mat", *words.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) <= 2
    assert contents() == before


def test_verify_refuses_a_mesh_and_names_the_command_for_it():
    result = run_cli("verify", ROD)
    assert (result.exit_code, "meshrates export" in result.stderr) == (2, True)
