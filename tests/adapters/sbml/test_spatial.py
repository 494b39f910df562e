"""The annotation of SBML Spatial, and its guard against edits of the standard layers."""

import json
from dataclasses import replace

import libsbml
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from fixtures import models
from meshrates.api.verify import verify
from meshrates.formats.sources import recognise
from meshrates.mesh.mesh import Mesh
from meshrates.support.equality import unequal_fields
from meshrates.support.errors import InputError, Mismatch
from meshrates_adapters.sbml import FLAT, SPATIAL
from tests.adapters import awkward
from tests.adapters.sbml.documents import edit_with_libsbml, errors_in, set_law


@pytest.fixture
def cell(tmp_path):
    awkward.export(SPATIAL, models.cell(), tmp_path / "cell.xml")
    return tmp_path / "cell.xml"


@pytest.mark.parametrize("case", awkward.ALL)
def test_it_is_valid_and_reads_back_equal_even_after_libsbml_saves_it(case, tmp_path):
    path = tmp_path / "model.xml"
    awkward.export(SPATIAL, case(), path)
    assert errors_in(path) == []
    assert recognise(path).read_export is SPATIAL.read and not FLAT.recognises(path)
    assert list(unequal_fields(SPATIAL.read(path), case())) == []
    edit_with_libsbml(path)
    assert recognise(path).read_export(path) == case()


def test_it_verifies_after_libsbml_saves_it(cell):
    edit_with_libsbml(cell)
    assert verify(cell).verdict == models.cell().verdict != "invalid"


@settings(max_examples=10)
@given(
    st.lists(st.text() | st.sampled_from(["x", "A", "labels"]), min_size=7, max_size=7, unique=True)
)
def test_any_text_may_be_a_name(tmp_path, names):
    model = awkward.renamed(models.flat(), names[0], names[1:3], names[2:6], names[5:])
    awkward.export(SPATIAL, model, tmp_path / "names.xml")
    assert errors_in(tmp_path / "names.xml") == []
    assert SPATIAL.read(tmp_path / "names.xml") == model


def test_the_certificates_are_plain_json(cell):
    document = json.loads(etree.parse(cell).find(".//{*}json[@name='model']").text)
    expected = [operator.certificate.to_json() for operator in models.cell().operators]
    assert [entry["certificate"] for entry in document["operators"]] == expected


def test_species_on_one_operator_share_a_matrix(tmp_path):
    awkward.export(SPATIAL, models.diffusion(), tmp_path / "two.xml")
    names = [entry.get("name") for entry in etree.parse(tmp_path / "two.xml").iter("{*}array")]
    assert [name for name in names if name.startswith("rates")] == ["rates_0"]


def test_wrong_rates_are_read_as_they_are(tmp_path):
    model = models.diffusion()
    wrong = model.species[1].generator.T.tocsc()
    species = (model.species[0], replace(model.species[1], generator=wrong))
    awkward.export(SPATIAL, replace(model, species=species), tmp_path / "wrong.xml")
    found = SPATIAL.read(tmp_path / "wrong.xml").species[1].generator.toarray()
    off_diagonal = ~np.eye(len(found), dtype=bool)
    assert np.array_equal(found[off_diagonal], wrong.toarray()[off_diagonal])
    assert verify(tmp_path / "wrong.xml").verdict == "invalid"


def add_rule(model):
    rule = model.createRateRule()
    rule.setVariable("C")
    rule.setMath(libsbml.parseL3Formula("1"))


def geometry(model):
    return model.getPlugin("spatial").getGeometry()


EDITS = {
    "parameter D_B was changed": lambda m: m.getParameter("D_B").setValue(0.3000000001),
    "parameter k_transport was changed": lambda m: m.getParameter("k_transport").setValue(1),
    "parameter vmax was changed": lambda m: m.getParameter("vmax").setUnits("second"),
    "reaction hill was changed": lambda m: set_law(m, "hill", "vmax / (1 + A_right / K)"),
    "reaction pairing was changed": (
        lambda m: m.getReaction("pairing").getReactant(0).setStoichiometry(3)
    ),
    "reaction source was removed": lambda m: m.removeReaction("source"),
    "species C was changed": lambda m: m.getSpecies("C").setInitialConcentration(7),
    "species B was changed": lambda m: m.getSpecies("B").setBoundaryCondition(True),
    "initialAssignment G was removed": lambda m: m.removeInitialAssignment("G"),
    "unitDefinition unit_um was changed": (
        lambda m: m.getUnitDefinition("unit_um").getUnit(0).setScale(-9)
    ),
    "choice of units was changed": lambda m: m.setSubstanceUnits("mole"),
    "compartment left was changed": lambda m: m.getCompartment("left").setSize(9),
    "rateRule C was added": add_rule,
    "coordinateComponent x_axis was changed": (
        lambda m: geometry(m).getCoordinateComponent(0).getBoundaryMax().setValue(2)
    ),
    "sampledField labels was changed": lambda m: geometry(m).getSampledField(0).setSamples("1 2"),
}


@pytest.mark.parametrize("message", EDITS)
def test_an_edit_of_the_standard_layers_is_named(message, cell):
    edit_with_libsbml(cell, EDITS[message])
    with pytest.raises(Mismatch, match=rf"cell\.xml: .* stale: .*{message}\. Make"):
        SPATIAL.read(cell)


def test_an_edit_of_the_annotation_alone_is_named(cell):
    cell.write_text(cell.read_text("utf-8").replace('"rate": 10.0', '"rate": 11.0'), "utf-8")
    with pytest.raises(Mismatch, match="network in the annotation was changed"):
        SPATIAL.read(cell)


def test_names_and_notes_may_be_edited(cell):
    def describe(model):
        model.getSpecies("B").setName("Bicoid")
        model.getReaction("hill").setNotes("<p xmlns='http://www.w3.org/1999/xhtml'>Fitted</p>")
        model.getParameter("K").setSBOTerm(27)

    edit_with_libsbml(cell, describe)
    assert SPATIAL.read(cell) == models.cell()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_as_windows_saves_it(encoding, cell):
    cell.write_text(cell.read_text("utf-8"), encoding, newline="\r\n")
    assert recognise(cell).read_export(cell) == models.cell()


def test_a_later_layout_asks_for_an_upgrade(cell):
    cell.write_bytes(cell.read_bytes().replace(b':1" version="1"', b':1" version="2"'))
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        SPATIAL.read(cell)


def test_a_well_mixed_model_is_refused(tmp_path):
    model = replace(models.diffusion(), mesh=Mesh.single_voxel("tube"))
    with pytest.raises(InputError, match=r"needs a mesh.*sbml-flat"):
        awkward.export(SPATIAL, model, tmp_path / "tube.xml")
    assert list(tmp_path.iterdir()) == []
