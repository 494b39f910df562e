import json
import subprocess
import sys

import libsbml
import numpy as np
import pytest

from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.formats.sources import recognise
from tests.adapters.networks.sbml_files import MICROMOLAR, Sbml, fill, formula, load, total_rates
from tests.helpers import peer_package, read_model, shared

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

BOX = gallery.box(3, 2)  # of 1 cubic micrometre
TWO_HALVES = (("left", 1e-15, 3), ("right", 1e-15, 3))


def simple(**keys):
    sbml = Sbml(**keys)
    sbml.species("A", 2)
    sbml.species("B", 3)
    return sbml


def test_mass_action_keeps_its_constants_on_a_mesh_of_another_size(tmp_path):
    sbml = simple()
    for equation, law in [
        ("0 -> A", "6 * cell"),
        ("A + B -> 0", "1.2e-14 * A * B"),  # the size of the compartment is folded in
        ("2 A <-> B", "cell * (6 * A^2 - k * B)"),
        ("0 -> B", "cell * k * A"),
    ]:
        sbml.reaction(equation, law, k=30)
    model = load(sbml.save(tmp_path), BOX)
    assert model.initial.sum(axis=1).tolist() == [1204, 1807]
    assert {reaction.equation: reaction.rate for reaction in model.reactions} == pytest.approx(
        {
            "0 -> A": 0.1 * MICROMOLAR,
            "A + B -> 0": 0.1 / MICROMOLAR,
            "2 A -> B": 0.1 / MICROMOLAR,
            "B -> 2 A": 0.5,
            "A -> B + A": 0.5,
        }
    )


def test_a_well_mixed_law_is_the_propensity_as_written(tmp_path):
    sbml = simple()
    sbml.reaction("2 A -> B", "cell * 6 * A^2")
    model = load(sbml.save(tmp_path))
    propensity = model.propensities(model.reactions[0], np.array([[3], [0]]))
    assert propensity == pytest.approx([0.1 * 3 * 3 / (2 * MICROMOLAR)])
    assert model.initial.ravel().tolist() == [2409, 3613]


def test_level_2_defaults_to_moles_litres_and_seconds(tmp_path):
    sbml = Sbml(level=(2, 4))
    sbml.species("A", 2e-6)
    sbml.reaction("2 A -> 0", "cell * k * A * A", k=1e6).setReversible(True)
    model = load(sbml.save(tmp_path), BOX)
    assert model.initial.sum() == 1204
    assert [reaction.rate for reaction in model.reactions] == pytest.approx([1 / MICROMOLAR])


def test_gillespy2s_moles_are_molecules(tmp_path):
    sbml = Sbml(compartments=(("vol", 1, 3),))
    sbml.species("A", home="vol", InitialAmount=30, SubstanceUnits="mole")
    sbml.reaction("2 A <-> 0", "0.5 * 6 * A * (A - 1) / vol")
    with pytest.warns(MeshratesWarning, match="moles are taken as molecules"):
        model = load(sbml.save(tmp_path))
    assert model.propensities(model.reactions[0], model.initial) == pytest.approx([0.05 * 30 * 29])


def test_a_boundary_species_is_a_constant_of_the_laws(tmp_path):
    sbml = simple()
    sbml.species("Water", 5.5e7, BoundaryCondition=True)
    sbml.reaction("A + Water -> B", "cell * 6e-7 * A * Water")
    with pytest.warns(MeshratesWarning, match="Water is constant, and too plentiful"):
        model = load(sbml.save(tmp_path), BOX)
    assert [(reaction.equation, reaction.rate) for reaction in model.reactions] == [
        ("A -> B", pytest.approx(0.55))
    ]


def test_transport_runs_at_the_interface_at_the_same_rate_for_each_molecule(tmp_path):
    sbml = Sbml(compartments=TWO_HALVES)
    sbml.species("A", home="left")
    sbml.species("B", home="right")
    sbml.reaction("A -> B", "left * 6 * A")
    model = load(sbml.save(tmp_path), BOX)
    assert model.region(model.reactions[0].region).kind == "facets"
    assert total_rates(model, {"A": 1e6, "B": 0}) == pytest.approx({"r1": 0.1 * 0.5e6})


@pytest.mark.parametrize(("medium", "volume"), [("medium", 1), ("right", 0.5)])
def test_uptake_from_a_reservoir_does_not_depend_on_its_size(tmp_path, medium, volume):
    """The mesh has a region called right, but none called medium."""
    cell = "cell" if medium == "medium" else "left"
    sbml = Sbml(compartments=((medium, 1.0, 3), (cell, 1e-15, 3)))
    sbml.species("L", 2, medium, BoundaryCondition=True)
    sbml.species("A", 0, cell)
    sbml.reaction("L <-> A", f"{cell} * 6 * (L - A)")
    model = load(sbml.save(tmp_path), BOX)
    rates = total_rates(model, {"L": 0, "A": 3 * MICROMOLAR})
    per_micromolar = 0.1 * MICROMOLAR * volume
    assert rates == pytest.approx({"r1": 2 * per_micromolar, "r1_back": 3 * per_micromolar})


def test_a_constant_elsewhere_does_not_move_a_reaction_to_the_interface(tmp_path):
    sbml = Sbml(compartments=TWO_HALVES)
    sbml.species("ATP", 2, "right", Constant=True)
    sbml.species("A", 1, "left")
    sbml.reaction("A -> 0", "left * 30 * ATP * A")
    [decay] = load(sbml.save(tmp_path), BOX).reactions
    assert (decay.region, decay.rate) == ("left", pytest.approx(1))


def test_a_constant_enzyme_on_a_membrane_keeps_the_reaction_there(tmp_path):
    sbml = Sbml(compartments=(("cell", 1e-15, 3), ("wall", 6, 2)))
    sbml.species("A", 1)
    sbml.species("E", 1e-16, "wall", Constant=True)
    sbml.reaction("A -> 0", "wall * E * A")
    assert [reaction.region for reaction in load(sbml.save(tmp_path), BOX).reactions] == ["wall"]


def test_level_2s_default_moles_and_rescaled_counts_are_said(tmp_path):
    sbml = Sbml(level=(2, 4))
    species = sbml.species("A", 1e-6)
    with pytest.warns(MeshratesWarning, match="its amounts are in moles"):
        read_model(sbml.save(tmp_path))
    fill(species, InitialAmount=10, SubstanceUnits="item")
    with pytest.warns(MeshratesWarning, match="0.5 times the size .* so are the numbers"):
        assert load(sbml.save(tmp_path), BOX).initial.sum() == 5


def test_a_membrane_compartment_is_the_outside_of_the_only_volume(tmp_path):
    sbml = Sbml(compartments=(("cell", 1e-15, 3), ("coat", 12, 2)))
    sbml.species("A")
    sbml.species("M", 10, home="coat", SubstanceUnits="item")
    sbml.reaction("M -> 0", "coat * 6 * M")
    model = load(sbml.save(tmp_path), BOX)
    assert model.species[1].volumes.sum() == pytest.approx(6)
    assert model.initial[1].sum() == 60
    assert model.reactions[0].rate == pytest.approx(0.1)


def test_what_was_assumed_is_a_warning_and_what_is_routine_a_note(tmp_path, caplog):
    caplog.set_level("INFO", "meshrates")
    with pytest.warns(MeshratesWarning) as caught:
        read_model(simple().save(tmp_path), BOX)
    said = " ".join(str(warning.message) for warning in caught)
    for part in ("1 um across", "no diffusion constant for A, B"):
        assert part in said
    assert "cell is the whole mesh" in caplog.text and "whole mesh" not in said


def test_a_model_file_maps_compartments_and_adds_to_the_network(tmp_path):
    sbml = simple(compartments=(("cell", 2e-15, 3), ("unused", 1, 3)))
    sbml.reaction("A -> B", "cell * 6 * A")
    sbml.save(tmp_path)
    (tmp_path / "model.toml").write_text(
        """
        mesh.unit = "um"
        [network]
        file = "network.xml"
        compartments = { cell = "right" }
        diffusion = "3 um^2/s"
        keep = "counts"
        [species.B]
        diffusion = "0.5 um^2/s"
        in = ["left", "right"]
        [[reactions]]
        equation = "B -> 0"
        rate = "1 /s"
        """
    )
    model = load(tmp_path / "model.toml", BOX)
    assert [species.diffusion for species in model.species] == [(3,), (0.5, 0.5)]
    assert model.initial[:, model.region("right").measures > 0].sum(axis=1).tolist() == [2409, 3613]
    assert [(reaction.region, reaction.rate) for reaction in model.reactions] == [
        ("right", pytest.approx(0.1)),
        ("domain", 1),
    ]


def rule(create, variable, text):
    return lambda sbml: fill(getattr(sbml.model, create)(), Variable=variable, Math=formula(text))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (rule("createRateRule", "k", "1"), "the rate rule for 'k'"),
        (rule("createRateRule", "cell", "1"), "the rate rule for 'cell'"),
        (rule("createAlgebraicRule", "", "A - B"), "an algebraic rule"),
        (rule("createAssignmentRule", "cell", "A"), "compartment 'cell', which varies"),
        (rule("createAssignmentRule", "k", "k + 1"), "by way of itself"),
        (rule("createAssignmentRule", "k", "time"), "depends on time"),
        (lambda sbml: sbml.reaction("A -> 0", "delay(A, 1)"), "'delay'"),
        (lambda sbml: sbml.reaction("A -> 0", "factorial(A)"), "'factorial'"),
        (lambda sbml: sbml.reaction("A -> 0", "q * A"), "'q', which is not defined"),
        (lambda sbml: sbml.reaction("A -> 0", "A").setFast(True), "the fast reaction 'r2'"),
        (lambda sbml: sbml.reaction("A -> 0", "A").unsetKineticLaw(), "no kinetic law"),
        (lambda sbml: sbml.model.getReaction(0).getProduct(0).setStoichiometry(0.5), "y 0.5"),
        (lambda sbml: sbml.reaction("A <-> B", "ln(A / B)"), "not a forward rate less"),
        (lambda sbml: sbml.reaction("A <-> B", "A * (1 - A)"), "not a forward rate less"),
        (lambda sbml: sbml.reaction("A <-> B", "A - 1"), "not a forward rate less"),
        (lambda sbml: sbml.model.setSubstanceUnits("gram"), "the unit 'gram'"),
        (lambda sbml: sbml.parameter("k", 1), "used twice"),
        (
            lambda sbml: (
                sbml.document.enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True),
                sbml.document.setPackageRequired("comp", True),
            ),
            "package 'comp'",
        ),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(tmp_path, change, name):
    sbml = simple(level=(3, 1))
    sbml.parameter("k", 1, constant=False)
    sbml.reaction("A -> B", "k * A")
    change(sbml)
    with pytest.raises(InputError, match=name):
        read_model(sbml.save(tmp_path), BOX)


def test_an_editors_encoding_makes_no_difference(tmp_path):
    path = simple().save(tmp_path)
    clean = load(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert recognise(path).kind == "network"
    assert load(path) == clean


def test_a_cut_file_is_our_own_error(tmp_path):
    path = simple().save(tmp_path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_model(path)


def test_every_dsmts_case_starts_as_its_results_do_and_goes_on_a_mesh():
    cases = sorted(shared("dsmts").glob("*/*.xml"))
    assert len(cases) == 26
    for path in cases:
        model, spread = load(path), load(path, BOX, diffusion=0)
        table = np.genfromtxt(next(path.parent.glob("*.csv")), delimiter=",", names=True)
        for species in model.species:
            assert species.initial[0] == table[f"{species.name}mean"][0]
        assert np.array_equal(spread.initial.sum(axis=1), model.initial[:, 0])
        # The unit box is as large as the compartment is taken to be, so large counts agree.
        many = {species.name: 1e9 for species in model.species}
        counts = np.full(model.initial.shape, 1e9)
        expected = {
            reaction.name: model.propensities(reaction, counts)[0] for reaction in model.reactions
        }
        assert total_rates(spread, many) == pytest.approx(expected, rel=1e-6)


def intricate():
    sbml = simple()
    sbml.species("C", HasOnlySubstanceUnits=True, InitialAmount=8e-15)
    sbml.species("F", 4, BoundaryCondition=True)
    sbml.parameter("k", 0.7)
    sbml.parameter("total", 0, constant=False)
    sbml.parameter("K", 0)
    sbml.parameter("two", 2)
    sbml.species("D", 1.5, ConversionFactor="two")
    hill = formula("lambda(x, K, x^2.5 / (K^2.5 + x^2.5))")
    fill(sbml.model.createFunctionDefinition(), Id="hill", Math=hill)
    fill(sbml.model.createAssignmentRule(), Variable="total", Math=formula("A + 2 * B"))
    fill(sbml.model.createInitialAssignment(), Symbol="K", Math=formula("k * B + 1"))
    fill(sbml.model.createInitialAssignment(), Symbol="A", Math=formula("sqrt(F) + K"))
    sbml.reaction("A <-> B", "cell * (k * A - B / 4) / (K + total)", k=5)
    sbml.reaction("B + F -> 2 C", "cell * k * F * hill(B, K)")
    sbml.reaction("C -> A", "C * log(2, 3 + A) * log10(5 + B) * ln(2 + A) * root(3, B)")
    sbml.reaction("A <-> 2 D", "cell * k * A * (1 - D^2 / (A * 9)) * cosh(k) * tan(k)")
    sbml.reaction("D -> 0", "cell * max(D, 1) * piecewise(3, k > 1, 2, k <= 1) * exp(-A / pi)")
    return sbml


ROADRUNNER = """
import json, sys, roadrunner
model = roadrunner.RoadRunner(sys.argv[1])
print(json.dumps({name: [model[name], model[name + "'"]] for name in "ABCD"}))
"""


@pytest.mark.slow
def test_amounts_and_their_rates_of_change_agree_with_libroadrunner(tmp_path):
    peer_package("roadrunner")
    path = intricate().save(tmp_path)
    output = subprocess.run(
        [sys.executable, "-c", ROADRUNNER, path], capture_output=True, check=True
    )
    theirs = {
        name: np.array(pair) * 6.02214076e17 for name, pair in json.loads(output.stdout).items()
    }
    for model, share in ((load(path), 1), (load(path, BOX), 0.5)):
        species = {species.name: species for species in model.species}
        amounts = {name: share * pair[0] for name, pair in theirs.items()}
        densities = {
            name: amounts.get(name, 0) / entry.volumes.sum() for name, entry in species.items()
        }
        rates = total_rates(model, densities)
        for name, (_, per_minute) in theirs.items():
            change = sum(
                reaction.changes.get(name, 0) * rates[reaction.name] for reaction in model.reactions
            )
            assert species[name].initial.sum() == round(amounts[name])
            assert change == pytest.approx(share * per_minute / 60, rel=1e-9)
