"""`set`, `molecules` and `keep`."""

import json
import shutil

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.model import discretise
from tests.adapters.networks.sbml_files import MICROMOLAR, Sbml, fill, formula
from tests.helpers import FIXTURES, run_cli

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

CASES = FIXTURES / "cases" / "models"
BOX = gallery.box(3, 2)


def rates(source, **options):
    return [reaction.rate for reaction in meshrates.load(source, **options).reactions]


def decay():
    return meshrates.Model(
        BOX,
        unit="um",
        species={"A": {"diffusion": "D", "initial": "c"}},
        reactions=[{"equation": "A -> 0", "rate": "k"}],
        parameters={"k": "1 /s", "D": "1 um^2/s", "c": "1 uM"},
    )


def test_an_unused_parameter_sets_the_networks_constant(recwarn):
    assert rates(CASES / "override.toml") == [3]
    assert not [warning for warning in recwarn if "nothing in this model" in str(warning.message)]
    assert rates(CASES / "override.toml", set={"k": "30 /min"}) == [0.5]


def test_a_parameter_that_the_file_uses_stays_its_own(tmp_path):
    path = shutil.copytree(CASES, tmp_path / "cases") / "override.toml"
    path.write_text(path.read_text() + '[[reactions]]\nequation = "A -> 2 A"\nrate = "k"\n')
    with pytest.warns(MeshratesWarning, match=r"line 11.* keeps its own value.* network\.k="):
        assert rates(path) == [1, 3]
    assert rates(path, set={"k": 5, "network.k": 7}) == [7, 5]


def test_sbml_constants_are_set_in_the_files_units_or_with_a_unit(tmp_path):
    sbml = Sbml()  # in minutes and micromolar
    sbml.species("A")
    sbml.parameter("a0", 1)
    fill(sbml.parameter("tau", 2), Units="second")
    fill(sbml.model.createInitialAssignment(), Symbol="A", Math=formula("2 * a0"))
    sbml.reaction("A -> 0", "cell * k * A", k=1)
    sbml.reaction("A -> 0", "cell * k * A / tau * q", k=1, q=1)
    path = sbml.save(tmp_path)
    assert rates(path, set={"r1.k": 120, "q": 60}) == pytest.approx([2, 0.5])
    assert rates(path, set={"r1.k": "2 /s", "tau": "1 min"}) == pytest.approx([2, 1 / 3600])
    for a0 in (5, "5000 nM"):
        assert meshrates.load(path, set={"a0": a0}).initial.sum() == round(20 * MICROMOLAR)
    for values, message in (
        ({"tau": "1 um"}, "wrong dimension"),
        ({"q": "1 um^3/s"}, "Write a bare number"),
        ({"k": 1}, "no constant 'k'"),
        ({"tua": 1}, "Did you mean 'tau'"),
        ({"q": "nan"}, "not a quantity"),
    ):
        with pytest.raises(InputError, match=message):
            meshrates.load(path, set=values)


def test_a_sweep_solves_once_and_gives_what_a_new_solution_would(monkeypatch):
    solved, solve = [], discretise._on_mesh
    monkeypatch.setattr(discretise, "_on_mesh", lambda *args: solved.append(1) or solve(*args))
    model = decay()
    first = meshrates.load(model, set={"k": 2})
    first.species[0].generator.data[:] = 0
    swept = [meshrates.load(model, set={"k": k, "c": "2 uM"}) for k in np.array([3.0, 4.0])]
    assert [entry.reactions[0].rate for entry in swept] == [3, 4]
    assert swept[0].initial.sum() == round(2 * MICROMOLAR)
    same = meshrates.load(model, set={"k": 1})
    assert len(solved) == 1
    assert same == meshrates.load(model)
    faster = meshrates.load(model, set={"D": "2 um^2/s"}).species[0].generator
    assert faster.toarray() == pytest.approx(2 * same.species[0].generator.toarray())
    assert meshrates.load(model, set={"D": 2}, method="fvm").certificates[0].method == "fvm"


def test_a_bare_number_in_place_of_a_quantity_is_pointed_out():
    with pytest.warns(MeshratesWarning, match="100 replaces '1 uM' but has no unit"):
        assert meshrates.load(decay(), set={"c": 100}).initial.sum() == 100


def test_what_does_not_apply_is_refused():
    for source, options, message in (
        (decay(), {"set": {"kk": 1}}, "no parameter 'kk'. Did you mean 'k'"),
        (decay(), {"set": {"k": "1 um"}}, "wrong dimension"),
        (decay(), {"set": ["k=1"]}, "names and values"),
        (decay(), {"molecules": 10}, "imports no network"),
        (BOX, {"set": {"k": 1}}, "--set does not apply"),
        (meshrates.load(decay()), {"set": {"k": 1}}, "--set does not apply"),
        (CASES / "decay.xml", {"keep": "counts"}, "Give --mesh"),
        (CASES / "decay.xml", {"molecules": 0}, "must be from 1"),
        (CASES / "override.toml", {"keep": "count"}, "'concentrations' or 'counts'"),
    ):
        with pytest.raises(InputError, match=message):
            meshrates.load(source, **options)


@pytest.mark.parametrize("mesh", [None, BOX])
@pytest.mark.parametrize("size", [1.0, 1e-25])
def test_molecules_keeps_the_dynamics_of_the_concentrations(tmp_path, mesh, size):
    sbml = Sbml(compartments=(("left", size, 3), ("right", 3 * size, 3)))
    sbml.species("A", 5, home="left")
    sbml.species("B", 1, home="right")
    sbml.reaction("0 -> A", "left * 7")
    sbml.reaction("A -> B", "left * 6 * A / (1 + A)")
    sbml.reaction("2 B -> 0", "right * 2 * B^2")
    model = meshrates.load(sbml.save(tmp_path), mesh=mesh, molecules=8e8)
    assert model.initial.sum(axis=1).tolist() == [5e8, 3e8]
    found = [model.propensities(reaction, model.initial).sum() for reaction in model.reactions]
    assert found == pytest.approx(np.array([7, 5, 6]) * 1e8 / 60, rel=1e-3)


def test_too_many_molecules_and_none_give_the_flag(tmp_path):
    sbml = Sbml(compartments=(("cell", 1.0, 3),))
    species = sbml.species("A")
    with pytest.raises(InputError, match=r"6\.02e\+17 molecules.* --molecules"):
        meshrates.load(sbml.save(tmp_path))
    fill(species, InitialConcentration=1e-6)
    with pytest.warns(MeshratesWarning, match="too few to simulate. Give --molecules"):
        meshrates.load(sbml.save(tmp_path), mesh=BOX)


def test_the_flags(tmp_path):
    network = CASES / "decay.xml", "--mesh", CASES / "cube.vtu", "--diffusion", "0.01"
    flags = "--set", "k=3", "--molecules", "2e4", "--keep", "counts", "--method", "fvm"
    printed = run_cli("simulate", *network, *flags, "--end", 1, "--json")
    [species] = json.loads(printed.stdout)["species"]
    assert species["final_mean"] == pytest.approx(20_000 * np.exp(-3), abs=4 * 31)
    notes = [line for line in printed.stderr.splitlines() if line.startswith("note: ")]
    assert "k is 3 in the file's units" in notes[0] and "c is the whole mesh" in notes[-1]
    assert run_cli("export", *network, *flags, "-o", tmp_path / "m.mtx").exit_code == 0
    assert rates(tmp_path / "m.mtx") == pytest.approx([3])
    assert "NAME=VALUE" in run_cli("simulate", *network, "--set", "k").stderr


@pytest.mark.parametrize("name", ["s", "e", "um", "count", "left"])
def test_a_unit_or_a_key_is_no_use_of_a_parameter_with_its_name(tmp_path, name):
    sbml = Sbml()
    sbml.species("A")
    sbml.parameter(name, 1)
    sbml.reaction("A -> 0", f"cell * {name} * A")
    model = meshrates.Model(
        BOX,
        unit="um",
        network={"file": sbml.save(tmp_path), "diffusion": "1e-1 um^2/s"},
        species={"A": {"initial": {"count": 5, "in": "left"}}},
        reactions=[{"equation": "0 -> A", "law": "1e-3"}],
        parameters={name: 180},
    )
    assert rates(model)[0] == pytest.approx(3)


@pytest.mark.parametrize("old", ["peak", {"from": [0, 1], "value": [0, "peak"]}])
def test_a_bare_number_is_pointed_out_behind_steps_and_names_too(old, recwarn):
    model = meshrates.Model(
        BOX,
        unit="um",
        species={"A": {"diffusion": 0}},
        reactions=[{"equation": "0 -> A", "rate": "pulse"}],
        parameters={"peak": "10 nM/s", "pulse": old},
    )
    assert rates(model, set={"pulse": 0}) == [0]
    assert not [warning for warning in recwarn if "has no unit" in str(warning.message)]
    for new in (20, {"from": [0, 2], "value": [0, 20]}):
        with pytest.warns(MeshratesWarning, match="20 replaces '10 nM/s' but has no unit"):
            rates(model, set={"pulse": new})


def test_an_area_is_not_converted_by_the_unit_of_the_volumes(tmp_path):
    sbml = Sbml(compartments=(("cell", 2e-15, 3), ("wall", 6, 2)))  # in litres and um^2
    for name, home in (("A", "cell"), ("M", "wall")):
        sbml.species(name, home=home)
        sbml.parameter(f"{name}0", 0)
        fill(sbml.model.createInitialAssignment(), Symbol=name, Math=formula(f"{name}0"))
    path = sbml.save(tmp_path)
    assert meshrates.load(path, set={"A0": "1 uM"}).initial.sum() == round(2 * MICROMOLAR)
    with pytest.raises(InputError, match="Write a bare number"):
        meshrates.load(path, set={"M0": "1 molecule/um^2"})
