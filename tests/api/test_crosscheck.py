import dataclasses
import json

import h5py
import numpy as np
import pytest
from scipy import sparse

import meshrates
from fixtures import faults, models
from fixtures.chains import chain, reaction, with_species
from meshrates.api.crosscheck import crosscheck
from meshrates.model.law import Call, Number, Symbol
from meshrates.simulation.checks import statistics, stochastic
from meshrates.simulation.checks.differences import differences
from meshrates.simulation.checks.linear import LinearSystem
from meshrates.support.errors import InputError
from tests.helpers import run_cli

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(stochastic, "WORK", 3_000_000)


def with_reaction(model, index, **changes):
    reactions = list(model.reactions)
    reactions[index] = dataclasses.replace(reactions[index], **changes)
    return dataclasses.replace(model, reactions=tuple(reactions))


@pytest.mark.filterwarnings("ignore:.*for tools other than meshrates")
def test_exports_in_every_format_are_the_same_process(tmp_path):
    files = [tmp_path / f"cell.{suffix}" for suffix in ("mat", "h5", "xml", "mtx")]
    meshrates.export(models.cell(), *files)
    result = run_cli("crosscheck", *files, "--json")
    outcome = json.loads(result.stdout)
    assert result.exit_code == 0
    assert outcome["passed"] and outcome["exact"] == {"passed": True, "differences": []}
    assert [one["left"] for one in outcome["stochastic"]["comparisons"]] == [*map(str, files[1:])]
    assert outcome["stochastic"]["false_alarm_rate"] <= 0.01


def test_a_different_export_fails_with_its_first_difference(tmp_path):
    model = models.linear()
    meshrates.export(model, tmp_path / "a.mat")
    meshrates.export(with_reaction(model, 0, rate=1.0), tmp_path / "b.h5")
    result = run_cli("crosscheck", tmp_path / "a.mat", tmp_path / "b.h5")
    assert result.exit_code == 1
    assert "rate constant of reaction conversion is 1 against 0.8" in result.stdout
    assert "Stochastic check: the runs differ" in result.stdout


def test_a_file_that_contradicts_itself_fails(tmp_path):
    path = tmp_path / "edited.h5"
    meshrates.export(models.linear(), path)
    with h5py.File(path, "r+") as file:
        file["umod/N/data"][0] = -2
    result = run_cli("crosscheck", path, path)
    assert result.exit_code == 1 and "against itself" in result.stdout


@pytest.mark.parametrize("fault", faults.ALL)
def test_each_check_finds_each_fault_by_itself(fault):
    outcome = crosscheck(models.cell(), fault(models.cell()))
    assert outcome.differences
    assert outcome.stochastic_passed is False


def test_exact_means_alone_find_a_slight_scaling():
    model = models.diffusion()
    between, own, faulty = crosscheck(model, faults.scaled_rates(model), end=0.1).comparisons
    assert (between.passed, own.passed, faulty.passed) == (False, True, False)


@pytest.mark.parametrize("make", [models.linear, models.flat, models.cell])
def test_one_model_is_held_against_its_exact_means(make):
    outcome = crosscheck(make())
    assert outcome.passed
    assert [one.right for one in outcome.comparisons] == ["its exact means"]
    assert bool(outcome.notes) == (make is models.cell)


def test_leaving_out_the_only_source_still_leaves_molecules_to_test():
    source = reaction("feed", {}, {"A": 1}, law=Call("max", (Number(5.0), Symbol("A"))))
    (comparison,) = crosscheck(chain([1, 2], {"A": (1, [0, 0])}, [source]), runs=50).comparisons
    assert comparison.passed and comparison.detectable["positions"]["A"] < 0.1


def test_the_outcome_depends_on_the_seed_and_not_on_the_jobs():
    one, two, other = (
        crosscheck(models.flat(), models.flat(), seed=seed, jobs=jobs)
        for seed, jobs in [(1, 1), (1, 3), (2, 1)]
    )
    assert one == two
    assert one.comparisons != other.comparisons
    assert one.comparisons[0].left_mean != one.comparisons[0].right_mean


def test_the_stated_difference_is_found_and_a_third_of_it_is_not():
    model = chain([1, 3], {"A": (2.0, [15, 45])})
    stated = crosscheck(model, model, runs=40).comparisons[0].detectable["jumps"]["A"]

    def times_found(size):
        faster = with_species(model, 0, generator=(1 + size) * model.species[0].generator)
        outcomes = [crosscheck(model, faster, runs=40, seed=seed) for seed in range(50)]
        return sum(not outcome.comparisons[0].passed for outcome in outcomes)

    assert times_found(stated) >= 38  # 45, less three standard deviations
    assert times_found(stated / 3) <= 10


def test_order_names_and_rounding_are_no_difference():
    model = models.cell()
    other = with_species(model, 0, generator=model.species[0].generator * (1 + 1e-14))
    other = with_reaction(other, 0, name="another")
    other = dataclasses.replace(other, species=other.species[::-1], reactions=other.reactions[::-1])
    assert crosscheck(model, other).passed


def edits(model):
    a, hill = model.species[0], model.reactions[-1]
    one = np.arange(len(model.volumes)) == 7
    nudge = sparse.csc_array(([1e-6], ([8], [7])), shape=a.generator.shape)
    moved = dataclasses.replace(model.mesh, points=model.mesh.points + 1e-9 * one[:, None])
    yield "voxel 7 lies at", dataclasses.replace(model, mesh=moved)
    yield "volume in voxel 7", dataclasses.replace(model, volumes=model.volumes * (1 + 1e-9 * one))
    yield "rate of A from voxel 7 to 8", with_species(model, 0, generator=a.generator + nudge)
    yield "7 to 8 is nan", with_species(model, 0, generator=a.generator + nudge * np.nan)
    yield "initial count of A in voxel 7", with_species(model, 0, initial=a.initial + one)
    yield "the species are Z, B", with_species(model, 0, name="Z")
    yield "law of reaction hill", with_reaction(model, -1, law=Call("*", (hill.law, Number(2))))
    yield "volume for reaction source", with_reaction(model, 0, region="left")
    yield "only the first has the reaction 0 -> 2 A", with_reaction(model, 0, products={"A": 2})
    yield "27 voxels against 125", models.linear()


def test_the_exact_check_names_what_differs():
    for words, edited in edits(models.cell()):
        assert words in next(differences(edited, models.cell()))


def test_files_that_cannot_be_simulated_together_still_fail_cleanly():
    model = models.linear()
    negative = with_species(model, 0, generator=-model.species[0].generator)
    for other in negative, models.cell():
        outcome = crosscheck(model, other)
        assert not outcome.passed and outcome.stochastic_passed is None
        assert "Stochastic check: not made." in outcome.describe()


@pytest.mark.parametrize("options", [{"runs": 3}, {"end": 0}, {"seed": -1}, {"jobs": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        crosscheck(models.linear(), **options)


@pytest.mark.parametrize("voxels", [1, 300])
def test_exact_means_of_immigration_and_death(voxels):
    reactions = [reaction("in", {}, {"A": 3}, 2.0), reaction("out", {"A": 1}, {}, 0.5)]
    model = chain(np.linspace(1, 2, voxels), {"A": (1.0, [0] * voxels)}, reactions)
    times = np.array([0.5, 3.0])
    expected = np.outer(12 * (1 - np.exp(-0.5 * times)), model.volumes)
    np.testing.assert_allclose(LinearSystem(model).means(times), expected, rtol=1e-10)


def test_a_rare_switch_with_many_offspring_raises_no_alarm():
    """The mean is set by runs too rare to be in the sample."""
    reactions = [
        reaction("on", {}, {"G": 1}, 1e-3),
        reaction("make", {"G": 1}, {"G": 1, "P": 1}, 1e4),
    ]
    assert crosscheck(chain([1], {"G": (0, [0]), "P": (0, [0])}, reactions), runs=32).passed


def test_a_very_fast_voxel_shortens_the_test_of_the_means():
    model = chain([1e-9] + [1] * 299, {"A": (1.0, [0] * 299 + [100])})
    (comparison,) = crosscheck(model, runs=32).comparisons
    assert comparison.passed and comparison.duration < 1e-3


@pytest.mark.parametrize("sizes", [(1, 39), (20, 20), (30, 3)])
def test_false_alarms_keep_their_rate_for_skewed_and_rare_counts(sizes):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(400):
        counts = rng.negative_binomial(0.2, np.geomspace(0.001, 0.9, 30), (sum(sizes), 30))
        test = statistics.same_distribution(*np.split(1.0 * counts, sizes[:1]), 0.1, rng)
        alarms += test.excess.max() > 1
    assert 22 <= alarms <= 58  # 40, within three standard deviations
