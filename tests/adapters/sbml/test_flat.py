from dataclasses import replace

import libsbml
import numpy as np
import pytest

from fixtures import models
from meshrates.api.verify import verify
from meshrates.formats.sources import recognise
from meshrates.support.equality import unequal_fields
from meshrates.support.errors import InputError, Mismatch
from meshrates_adapters.sbml import FLAT, flat
from tests.adapters import awkward
from tests.adapters.sbml.documents import edit_with_libsbml, errors_in, opened, set_law


@pytest.fixture
def linear(tmp_path):
    awkward.export(FLAT, models.linear(2), tmp_path / "linear.xml")
    return tmp_path / "linear.xml"


def clashing():
    return awkward.renamed(models.flat(2), "voxel_0", ("voxel", "voxel_2_0"), (), ("voxel", "é<"))


def small_cell():
    return models.cell(2)


@pytest.mark.parametrize(
    "case", [small_cell, models.flat, models.surface, awkward.bare, awkward.functions, clashing]
)
def test_it_reads_back_equal(case, tmp_path):
    path = tmp_path / "model.xml"
    awkward.export(FLAT, case(), path)
    assert recognise(path).read_export is FLAT.read
    assert list(unequal_fields(FLAT.read(path), case())) == []


@pytest.mark.parametrize("case", [awkward.functions, clashing])
def test_it_is_valid_and_verifies_after_libsbml_saves_it(case, tmp_path):
    path = tmp_path / "model.xml"
    awkward.export(FLAT, case(), path)
    assert errors_in(path) == []
    edit_with_libsbml(path)
    assert verify(path).verdict == case().verdict != "invalid"


@pytest.mark.parametrize("case", [small_cell, awkward.functions])
def test_its_laws_are_our_propensities(case, tmp_path):
    """With counts of 0 to 3, so that many reactions lack their reactants."""
    random, model = np.random.default_rng(0), case()
    counts = random.integers(0, 4, model.initial.shape) * [s.volumes > 0 for s in model.species]
    species = [
        replace(species, initial=row) for species, row in zip(model.species, counts, strict=True)
    ]
    awkward.export(FLAT, replace(model, species=tuple(species)), tmp_path / "model.xml")
    document = opened(tmp_path / "model.xml")
    sbml = document.getModel()
    libsbml.SBMLTransforms.clearComponentValues(sbml)
    for reaction in model.reactions:
        found = np.zeros(len(model.volumes))
        for voxel in range(len(found)):
            if copy := sbml.getReaction(f"{reaction.name}_{voxel}"):
                law = copy.getKineticLaw().getMath()
                found[voxel] = libsbml.SBMLTransforms.evaluateASTNode(law, sbml)
        assert found == pytest.approx(model.propensities(reaction, counts), rel=1e-12)


def test_edited_jumps_and_amounts_are_what_is_read(linear):
    def edit(model):
        set_law(model, "A_0_to_1", "A_0 * 7.5e-3")
        model.removeReaction("B_0_to_1")
        model.getSpecies("B_3").setInitialAmount(77)

    edit_with_libsbml(linear, edit)
    first, second = FLAT.read(linear).species
    assert first.generator[1, 0] == pytest.approx(7.5e-3, rel=1e-12)
    assert second.generator[1, 0] == 0 < models.linear(2).species[1].generator[1, 0]
    assert first.generator.sum(axis=0) == pytest.approx(0, abs=1e-12)
    assert second.initial[3] == 77
    assert verify(linear).verdict == "invalid"


EDITS = {
    "parameter k_decay was changed": lambda m: m.getParameter("k_decay").setValue(0.31),
    "reaction decay_2 was changed": lambda m: set_law(m, "decay_2", "k_decay * B_2^2"),
    "reaction conversion_1 was removed": lambda m: m.removeReaction("conversion_1"),
    "species A_1 was changed": lambda m: m.getSpecies("A_1").setHasOnlySubstanceUnits(False),
    "compartment voxel_4 was changed": lambda m: m.getCompartment("voxel_4").setSize(1),
    "choice of units was changed": lambda m: m.setTimeUnits("dimensionless"),
    "A_2 has the initial amount 0.5": lambda m: m.getSpecies("A_2").setInitialAmount(0.5),
    "A_0_to_1 is neither": lambda m: set_law(m, "A_0_to_1", "2 * A_0 * A_1"),
    "A_1_to_0 is neither": lambda m: set_law(m, "A_1_to_0", "2 * A_0"),
    "B_0_to_1 is neither": lambda m: m.getReaction("B_0_to_1").getProduct(0).setStoichiometry(2),
    "B_1_to_0 is neither": lambda m: m.getReaction("B_1_to_0").getProduct(0).setSpecies("A_0"),
}


@pytest.mark.parametrize("message", EDITS)
def test_any_other_edit_is_named(message, linear):
    edit_with_libsbml(linear, EDITS[message])
    with pytest.raises(Mismatch, match=rf"linear\.xml: .*{message}"):
        FLAT.read(linear)


def test_sizes_past_the_simulators_are_warned_of_and_then_refused(tmp_path, monkeypatch):
    path, model = tmp_path / "model.xml", models.flat()
    assert awkward.export(FLAT, model, path) == ""
    reactions = path.read_text("utf-8").count("<reaction ")
    monkeypatch.setitem(flat.PRACTICAL_SIZES, "GillesPy2", reactions - 1)
    warning = awkward.export(FLAT, model, path)
    assert f"{reactions} reactions" in warning and "libRoadRunner" not in warning
    monkeypatch.setattr(flat, "MOST_REACTIONS", reactions - 1)
    with pytest.raises(InputError, match=f"would need {reactions} reactions"):
        awkward.export(FLAT, model, path)


def test_a_law_that_gillespy2_cannot_compile_is_named(tmp_path):
    assert "reaction 'bounds'" in awkward.export(FLAT, awkward.functions(), tmp_path / "f.xml")
