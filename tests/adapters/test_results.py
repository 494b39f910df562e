"""Result files laid out as URDME and PyURDME lay them out, tested against a model."""

import h5py
import numpy as np
import pytest
from scipy import io

import meshrates
from fixtures import faults, models
from fixtures.chains import all_runs
from meshrates.api.crosscheck import crosscheck
from meshrates.support.errors import InputError
from meshrates_adapters.results import URDME
from tests.helpers import run_cli


def as_urdme(model, runs):
    """(voxel * species_count + species, time, replica)."""
    counts = all_runs(model, runs, seed=5).reshape(runs, len(model.times), *model.initial.shape)
    return counts.transpose(3, 2, 1, 0).reshape(-1, len(model.times), runs).astype(float)


def save_urdme(path, model, counts):
    io.savemat(path, {"umod": {"U": counts, "tspan": model.times}})
    return path


def save_pyurdme(path, model, counts):
    with h5py.File(path, "w") as file:
        file["U"], file["tspan"] = counts.astype(np.int32), [model.times]
    return path


@pytest.mark.slow
def test_true_results_pass(tmp_path):
    model = models.linear()
    meshrates.export(model, tmp_path / "model.mat")
    one = save_urdme(tmp_path / "one.mat", model, as_urdme(model, 1)[:, :, 0])
    other = save_pyurdme(tmp_path / "one.h5", model, all_runs(model, 1, seed=6)[0])
    result = run_cli("crosscheck", tmp_path / "model.mat", one, other, "--end", 0.25)
    assert result.exit_code == 0 and result.stdout.count("they agree") == 2


def test_one_run_shows_a_transpose(tmp_path):
    model = models.linear()
    path = save_pyurdme(tmp_path / "run.h5", model, all_runs(faults.transposed(model), 1)[0])
    outcome = crosscheck(model, path)
    assert not outcome.differences and outcome.stochastic_passed is False


def test_replicas_show_a_slight_scaling(tmp_path):
    model = models.diffusion()
    for source, passed in (model, True), (faults.scaled_rates(model), False):
        path = save_urdme(tmp_path / "runs.mat", model, as_urdme(source, 100))
        assert crosscheck(model, path, end=0.25).passed is passed


def test_equal_replicas_count_as_one_run(tmp_path):
    model = models.linear()
    path = save_urdme(tmp_path / "runs.mat", model, np.repeat(as_urdme(model, 1), 30, axis=2))
    assert URDME.read(path).counts.shape == (1, 5, 54)


def test_what_no_run_could_show_is_an_exact_difference(tmp_path):
    model = models.compartments()
    strayed = all_runs(model, 1)[0]
    strayed[2, np.argmin(model.species[0].volumes)] = 1
    for words, counts in {
        "initial count of A": 0 * strayed,  # as PyURDME's solver leaves it after an error
        "outside its regions": strayed,
        "249 counts at each time": strayed[:, 1:],
    }.items():
        outcome = crosscheck(model, save_pyurdme(tmp_path / "run.h5", model, counts))
        assert not outcome.passed and words in outcome.differences[0].description


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"U": np.ones((4, 2))}, "no tspan"),
        ({"U": np.ones((4, 2)), "tspan": [1, 0]}, "do not rise"),
        ({"U": np.ones((4, 3)), "tspan": [0, 1]}, "not a table"),
        ({"U": "text", "tspan": [0, 1]}, "not a table"),
        ({"U": np.full((4, 2), 0.5), "tspan": [0, 1]}, "whole numbers"),
        ({"U": np.full((4, 2), np.nan), "tspan": [0, 1]}, "whole numbers"),
    ],
)
def test_damaged_results_are_refused(fields, words, tmp_path):
    io.savemat(tmp_path / "run.mat", {"umod": fields})
    with pytest.raises(InputError, match=words):
        URDME.read(tmp_path / "run.mat")


def test_a_result_needs_its_model(tmp_path):
    model = models.linear()
    with pytest.raises(InputError, match="no model"):
        crosscheck(save_pyurdme(tmp_path / "run.h5", model, all_runs(model, 1)[0]))
