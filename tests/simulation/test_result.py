"""A result's totals, concentrations and files, against sums over the runs themselves."""

import csv
import dataclasses
import shutil
import statistics

import h5py
import numpy as np
import pytest

import meshrates
from fixtures import models
from fixtures.chains import all_runs, chain
from meshrates.simulation.ensembles.total_moments import TotalMoments
from meshrates.simulation.output.digest import trend_columns
from meshrates.simulation.output.result import Result
from meshrates.support.errors import InputError
from tests.helpers import FIXTURES, peer_package, run_cli

VERSION_1 = FIXTURES / "released" / "1"
RUNS = 6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("result")


@pytest.fixture(scope="module")
def result(folder):
    return meshrates.simulate(models.cell(), folder / "run.h5", folder / "run.csv", runs=RUNS)


def test_a_total_has_its_spread_over_the_runs(result, folder):
    model = result.model
    counts = all_runs(model, RUNS, seed=0).reshape(RUNS, *result.mean.shape)[:, :, 0]
    left = counts @ (model.region("left").measures / model.species[0].volumes)
    expected = left.mean(axis=0), left.std(axis=0, ddof=1), left[0]
    np.testing.assert_allclose(result.totals("A", "left"), expected, atol=1e-10)
    np.testing.assert_allclose(result.totals("A").std, counts.sum(axis=2).std(axis=0, ddof=1))
    with (folder / "run.csv").open(encoding="utf-8") as stream:
        rows = [row for row in csv.reader(stream) if row[1:3] == ["A", "left"]]
    np.testing.assert_allclose([float(row[6]) for row in rows], expected[1], atol=1e-9)


def test_a_conserved_total_has_no_spread_although_its_voxels_do():
    result = meshrates.simulate(models.diffusion(), runs=4)
    assert result["A"].variance[-1].sum() > 10 and not result.totals("A").std.any()


def test_the_spread_is_exact_for_huge_counts_and_in_any_order():
    rng = np.random.default_rng(0)
    counts = (2**31 - 1 - rng.integers(0, 3, (9, 1, 500))).astype(np.int32)
    weights = np.stack([np.ones(500), rng.random(500)])
    whole, first, second = (TotalMoments((1, 500), weights) for _ in range(3))
    for run in range(9):
        whole.add(counts[run])
        (first if run % 2 else second).add(counts[8 - run])
    first.merge(second)
    assert np.array_equal(whole.variance(), first.variance())
    exact = statistics.variance(counts.sum(axis=(1, 2), dtype=np.int64).tolist())
    assert whole.variance()[0, 0] == pytest.approx(exact, rel=1e-14)


def test_a_concentration_is_over_the_species_own_volume(result):
    left, membrane = (result.model.region(name).measures for name in ("left", "membrane"))
    nanomolar = result.concentration("B", "nM")[0]
    assert np.array_equal(np.isnan(nanomolar), left == 0)
    assert np.nansum(nanomolar * left) / 0.5 == pytest.approx(400, rel=0.01)  # whole molecules
    assert np.nansum(result.concentration("M", "1/nm^2")[0] * membrane) == pytest.approx(40e-6)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda result: result["Z"], "no species 'Z'. Choose from A, B"),
        (lambda result: result.totals("B", "right"), "B enters no region 'right'"),
        (lambda result: result.concentration("M", "nM"), "wrong dimension"),
        (lambda result: result.plot("Z"), "no species 'Z'"),
        (lambda result: result.plot([]), "no species to plot"),
        (lambda result: result.plot(times=[7]), "from 0 to 1"),
    ],
)
def test_a_bad_question_is_refused(result, ask, words):
    with pytest.raises(InputError, match=words):
        ask(result)


def test_the_file_gives_back_the_result_without_the_model(result, folder):
    read = meshrates.read_result(folder / "run.h5")
    assert read.model is None and repr(read) == repr(result)
    assert read.layout.mesh.sha256() == result.model.mesh.sha256()
    for name in result:
        assert np.array_equal(read[name], result[name])
        np.testing.assert_array_equal(read.concentration(name), result.concentration(name))
        for region in (None, *result.regions(name)):
            np.testing.assert_allclose(read.totals(name, region), result.totals(name, region))


def test_version_1_needs_its_model_for_regions_and_has_no_spread():
    bare = meshrates.read_result(VERSION_1 / "result.h5")
    assert bare.totals("A").mean[0] == 300 and "300" in bare._repr_html_()
    with pytest.raises(InputError, match="model="):
        bare.concentration("A")
    whole = meshrates.read_result(VERSION_1 / "result.h5", model=VERSION_1 / "cell.mat")
    assert np.nansum(whole.concentration("M")[0] * whole.model.species[2].volumes) == pytest.approx(
        30
    )
    assert np.isnan(dataclasses.replace(whole, runs=2).totals("A").std).all()


def test_another_model_is_refused(result, folder):
    for model, words in (models.flat(), "the species A, B"), (models.cell(2), "another mesh"):
        with pytest.raises(InputError, match=words):
            meshrates.read_result(folder / "run.h5", model=model)


@pytest.mark.parametrize("name", ["cell.h5", "totals.csv"])
def test_another_file_is_refused(name):
    with pytest.raises(InputError, match="not a result file"):
        meshrates.read_result(VERSION_1 / name)


@pytest.mark.parametrize("name", ["mean", "cells", "header", "species_volumes", "totals/std", ""])
def test_a_damaged_or_later_file_is_refused(result, folder, tmp_path, name):
    with h5py.File(shutil.copy(folder / "run.h5", tmp_path), "r+") as file:
        if name:
            values = file.pop(name)[()]
            file[name] = values + 1 if name == "cells" else values[1:]
        else:
            file.attrs["version"] = 3
    with pytest.raises(InputError, match="damaged" if name else "Upgrade"):
        meshrates.read_result(tmp_path / "run.h5")


@pytest.mark.slow
def test_xarray_selects_by_name(result):
    peer_package("xarray")
    last = result.to_xarray().sel(time=1.0, species="B")
    assert last.total_std.sel(region="left") == result.totals("B", "left").std[-1] > 0
    assert (last.concentration * last.volume).sum() == pytest.approx(last.mean_counts.sum().item())
    assert np.array_equal(last.y, result.model.mesh.points[:, 1]) and last.y.units == "µm"


def test_names_stay_text_in_a_notebook():
    name, model = "<img src=x>", models.flat()
    for shown in (
        meshrates.simulate(chain([1], {name: (0, [4])})),
        meshrates.Mesh(model.mesh.points, model.mesh.cells, name=name),
        dataclasses.replace(model.certificates[0], advice=(name,)),
    ):
        assert "&lt;img src=x&gt;" in shown._repr_html_() and "<img" not in shown._repr_html_()


def test_the_terminal_shows_a_swing_between_the_poles():
    model = models.diffusion()
    counts = np.zeros((8, *model.initial.shape), dtype=np.int32)
    counts[[0, 1, 4, 5], 0, 0] = counts[[2, 3, 6, 7], 0, -1] = 9
    result = Result(model, 5.0 + np.arange(8), counts, 1.0 * counts, 0.0 * counts, 1, 0, 0)
    assert trend_columns(result, "utf-8")[1:] == [["█" * 8, "▁▁██▁▁██"], ["▁" * 8, " " * 8]]
    assert trend_columns(result, "cp1252")[1][1] == "__##__##"
    printed = run_cli("simulate", VERSION_1 / "cell.mat").stdout
    assert "centre along" in printed and "-o FILE.html" in printed
