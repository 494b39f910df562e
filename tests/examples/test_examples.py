import numpy as np
import pytest
from scipy.integrate import solve_ivp

from meshrates import load, simulate
from meshrates.examples import write_example
from tests.helpers import run_cli


@pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")
@pytest.mark.parametrize("name", ["diffusion", "mincde", "hes1", "puff"])
def test_each_example_loads_without_a_warning_and_has_good_rates(tmp_path, name):
    assert run_cli("example", name, tmp_path / "new folder").exit_code == 0
    assert load(tmp_path / "new folder" / f"{name}.toml").verdict == "good"


def test_a_changed_file_is_replaced_only_on_request(tmp_path):
    model = write_example("mincde", tmp_path)
    original = model.read_bytes()
    assert run_cli("example", "mincde", tmp_path).exit_code == 0
    model.write_text("mine")
    result = run_cli("example", "mincde", tmp_path)
    assert (result.exit_code, model.read_text()) == (2, "mine")
    assert "--force" in result.stderr
    assert run_cli("example", "mincde", tmp_path, "--force").exit_code == 0
    assert model.read_bytes() == original


def test_bad_names_and_folders(tmp_path):
    (tmp_path / "file").touch()
    assert "Did you mean 'mincde'" in run_cli("example", "minde", tmp_path).stderr
    assert run_cli("example", "hes1", tmp_path / "file").exit_code == 2


def test_hes1_overshoots_as_its_file_says(tmp_path):
    model = load(write_example("hes1", tmp_path))
    transcription, *linear = model.reactions

    def change(_, state):
        counts = state.reshape(2, -1)
        rates = np.stack([one.generator @ x for one, x in zip(model.species, counts, strict=True)])
        rates[0] += model.propensities(transcription, counts)
        for reaction in linear:  # scaled up, so that a mean below one molecule still reacts
            flux = model.propensities(reaction, counts * 1e9) / 1e9
            rates += np.outer([reaction.changes.get(name, 0) for name in model.species_names], flux)
        return rates.ravel()

    times = model.times
    means = solve_ivp(change, times[[0, -1]], model.initial.ravel(), t_eval=times, method="RK23").y
    protein = means[len(model.volumes) :].sum(axis=0)
    assert protein.max() > 1.5 * protein[-1]
    assert protein[protein.argmax() :].min() < 0.97 * protein[-1]


def test_the_puff_has_the_mean_number_of_ions_that_its_file_states(tmp_path):
    model = load(write_example("puff", tmp_path))
    times, area = model.times, model.region("patch").measures.sum()
    assert area == pytest.approx(np.pi * 3**2, rel=0.25)  # whole facets of a coarse mesh
    opened, closed = (np.exp(-10 * np.maximum(times - step, 0)) for step in (0.02, 0.07))
    exact = 5000 * area * (closed - opened) / 10
    totals = simulate(model, runs=10, jobs=1).mean[:, 0].sum(axis=1)
    assert (np.abs(totals - exact) <= 4 * np.sqrt(exact / 10)).all()
