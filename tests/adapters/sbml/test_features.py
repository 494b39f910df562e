"""Laws in position, conditions, walls and steps, and voxels that are not the mesh's own."""

import functools

import libsbml
import numpy as np
import pytest

import meshrates
from fixtures import gallery, models
from meshrates.api.verify import verify
from meshrates.support.errors import Mismatch
from meshrates_adapters.sbml import FLAT, SPATIAL
from tests.adapters import awkward
from tests.adapters.sbml.documents import edit_with_libsbml, errors_in, opened, set_law

BOTH = pytest.mark.parametrize("adapter", [FLAT, SPATIAL], ids=["flat", "spatial"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.xml"


def formula(element):
    return libsbml.formulaToL3String(element.getMath())


def conditions_in(path):
    """The kind and the value of each boundary condition, by species and place."""
    document, found = opened(path), {}
    sbml = document.getModel()
    for parameter in sbml.getListOfParameters():
        if condition := parameter.getPlugin("spatial").getBoundaryCondition():
            place = condition.getCoordinateBoundary() or condition.getBoundaryDomainType()
            rule = sbml.getRule(parameter.getId())
            value = formula(rule) if rule else parameter.getValue()
            found[condition.getVariable(), place] = (condition.getTypeAsString(), value)
    return found


def held_on(where, *reactions):
    return awkward.build(
        gallery.box(2, 4),
        regions={"wall": {"boundary": True, "where": where}, "all": {"boundary": True}},
        species={"A": {"diffusion": 1}},
        reactions=list(reactions),
        boundaries=[{"species": "A", "in": "wall", "concentration": 7}],
    )


@BOTH
@pytest.mark.parametrize(
    "case",
    [
        awkward.walled,
        awkward.conditional,
        pytest.param(functools.partial(models.stimulated, 2), marks=pytest.mark.slow),
        pytest.param(awkward.jagged, marks=pytest.mark.slow),
        pytest.param(awkward.refined, marks=pytest.mark.slow),
    ],
)
def test_it_reads_back_equal_and_verifies_after_libsbml_saves_it(adapter, case, path):
    model = case()
    awkward.export(adapter, model, path)
    assert adapter.read(path) == model
    edit_with_libsbml(path)
    assert verify(path).problems == ()


@pytest.mark.slow
@BOTH
def test_it_is_valid(adapter, path):
    awkward.export(adapter, models.stimulated(1), path)
    assert errors_in(path) == []


def set_math(element, text):
    element.setMath(libsbml.parseL3Formula(text))


def set_kind(model):
    model.getParameter("A_at_x_max").getPlugin("spatial").getBoundaryCondition().setType("Neumann")


EDITS = {
    "event step_2": (FLAT, lambda m: set_math(m.getEvent("step_2").getEventAssignment(0), "3")),
    "parameter p_wall_A_0": (FLAT, lambda m: m.getParameter("p_wall_A_0").setValue(1)),
    "reaction clock": (FLAT, lambda m: m.removeReaction("clock")),
    "event k_step": (
        SPATIAL,
        lambda m: set_math(m.getEvent("k_step").getTrigger(), "time >= 0.31"),
    ),
    "parameter A_at_x_max": (SPATIAL, set_kind),
    "reaction change": (SPATIAL, lambda m: set_law(m, "change", "piecewise(k * A, y < 0, 0)")),
}


@pytest.mark.parametrize("part", EDITS)
def test_an_edit_is_named(part, path):
    adapter, edit = EDITS[part]
    awkward.export(adapter, awkward.walled(), path)
    edit_with_libsbml(path, edit)
    with pytest.raises(Mismatch, match=f"{part} was"):
        adapter.read(path)


def test_gillespy2_is_named_only_for_what_it_cannot_run(path):
    assert awkward.export(FLAT, awkward.walled(stepping=False), path) == ""
    assert "cannot run parameters that step in time ('k', 'bath')" in awkward.export(
        FLAT, awkward.walled(), path
    )
    warning = awkward.export(FLAT, awkward.conditional(), path)
    assert "GillesPy2" in warning and "'cases'" in warning and "'share'" not in warning


def test_flat_laws_are_our_propensities_also_without_reactants(path):
    model = awkward.conditional()
    assert not model.initial.any(axis=0).all()
    awkward.export(FLAT, model, path)
    document = opened(path)
    sbml = document.getModel()
    libsbml.SBMLTransforms.clearComponentValues(sbml)
    for reaction in model.reactions:
        copies = [sbml.getReaction(f"{reaction.name}_{voxel}") for voxel in range(16)]
        found = [
            libsbml.SBMLTransforms.evaluateASTNode(copy.getKineticLaw().getMath(), sbml)
            for copy in copies
        ]
        assert found == pytest.approx(model.propensities(reaction, model.initial), rel=1e-12)


def test_the_standard_layers_use_coordinates_events_and_conditions(path):
    assert "Spatial Model Editor ignores" in awkward.export(SPATIAL, awkward.walled(), path)
    assert conditions_in(path) == {
        ("A", "x_min"): ("Dirichlet", "bath * (1 + y)"),
        ("A", "x_max"): ("Dirichlet", 0),
        ("B", "y_max"): ("Neumann", 70),
    }
    document = opened(path)
    sbml = document.getModel()
    assert [reaction.getId() for reaction in sbml.getListOfReactions()] == ["change", "source"]
    assert formula(sbml.getReaction("change").getKineticLaw()) == "piecewise(k * A, x < 0, 0)"
    assert {
        (change.getVariable(), formula(event.getTrigger()), formula(change))
        for event in sbml.getListOfEvents()
        for change in event.getListOfEventAssignments()
    } == {("k", "time >= 0.3", "4"), ("k", "time >= 0.6", "1"), ("bath", "time >= 0.4", "50")}


def test_a_wall_all_round_is_a_condition_on_its_membrane(path):
    assert "which VCell refuses" in awkward.export(SPATIAL, held_on("x < 2"), path)
    assert conditions_in(path) == {("A", "wall_type"): ("Dirichlet", 7)}
    assert errors_in(path) == []


@pytest.mark.parametrize(
    "arguments",
    [("x == 0 and y < 0.5",), ("x == 0", {"equation": "A -> 0", "rate": 1, "in": "all"})],
)
def test_a_wall_that_no_condition_can_name_is_left_out_with_a_warning(arguments, path):
    assert "holds 'A' on 'wall' is left out" in awkward.export(SPATIAL, held_on(*arguments), path)
    assert conditions_in(path) == {}
    assert opened(path).getModel().getNumReactions() == len(arguments) - 1


@pytest.mark.slow
@pytest.mark.parametrize("case", [awkward.jagged, awkward.refined])
def test_compartments_have_the_sizes_of_their_regions(case, path):
    model = case()
    awkward.export(SPATIAL, model, path)
    document = opened(path)
    for name in ("ball", "envelope"):
        size = document.getModel().getCompartment(name).getSize()
        assert size == pytest.approx(np.sum(model.region(name).measures), rel=1e-9)


@pytest.mark.parametrize("name", ["sbml-flat", "sbml-spatial"])
def test_the_steps_of_a_model_that_goes_on_from_a_result_move_with_its_start(name, path):
    source = meshrates.Model(
        gallery.box(2, 1),
        species={"A": {"diffusion": 1}},
        reactions=[{"equation": "0 -> A", "rate": "pulse"}],
        parameters={"pulse": {"from": [0, 1, 5], "value": [0, 7, 2]}},
    )
    model = meshrates.simulate(source, start=meshrates.simulate(source, end=3)).model
    with pytest.warns(meshrates.MeshratesWarning, match="time 0 is the model's 3 s"):
        meshrates.export(model, path, format=name)
    assert meshrates.load(path) == model
    document = opened(path)
    sbml = document.getModel()
    [pulse] = [entry for entry in sbml.getListOfParameters() if entry.getName() == "pulse"]
    events = [e for e in sbml.getListOfEvents() if e.getEventAssignment(pulse.getId())]
    assert (pulse.getValue(), formula(events[-1].getTrigger())) == (7, "time >= 2")
