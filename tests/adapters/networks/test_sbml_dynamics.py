"""Events, conditions, rate rules and laws that change sign."""

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from tests.adapters.networks.sbml_files import MICROMOLAR, Sbml, fill, formula, load, total_rates

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

MOLECULES = 2 * MICROMOLAR  # of 1 micromolar, in the compartment


def decay(law="cell * k * A"):
    sbml = Sbml()
    sbml.species("A", 10)
    sbml.species("B", 3)
    for name, value in {"k": 1, "start": 2, "spare": 0}.items():
        sbml.parameter(name, value, constant=name == "start")
    sbml.reaction("A -> 0", law)
    return sbml


def event(sbml, trigger, delay=None, *, persistent=True, early=True, held=True, **assignments):
    created = fill(sbml.model.createEvent(), Id=f"e{sbml.model.getNumEvents()}")
    created.setUseValuesFromTriggerTime(early)
    fill(created.createTrigger(), Math=formula(trigger), InitialValue=held, Persistent=persistent)
    if delay:
        created.createDelay().setMath(formula(delay))
    for name, text in assignments.items():
        fill(created.createEventAssignment(), Variable=name, Math=formula(text))
    return sbml


def course(sbml, folder, **options):
    """The rate of decay per minute, from each minute at which it steps."""
    model = meshrates.load(sbml.save(folder), **options)
    ones = np.ones_like(model.initial)
    return {
        round(time / 60, 9): round(60 * model.propensities(model.reactions[0], ones, time)[0], 9)
        for time in (0, *model.step_times)
    }


@pytest.mark.parametrize(
    ("trigger", "keys", "expected"),
    [
        ("time >= start", {"k": "5"}, {0: 1, 2: 5}),
        ("2 * start - time / 2 < 0", {"k": "3 * k", "delay": "start"}, {0: 1, 10: 3}),
        ("time >= 0", {"k": "5"}, {0: 1}),
        ("time >= 0", {"k": "5", "held": False}, {0: 5}),
        ("time > 0", {"k": "5"}, {0: 5}),
        ("time > 1 && time < 2", {"k": "5", "delay": "3"}, {0: 1, 4: 5}),
        ("time > 1 && time < 2", {"k": "5", "delay": "3", "persistent": False}, {0: 1}),
        ("time > 2", {"k": "time", "delay": "1"}, {0: 1, 3: 2}),
        ("time > 2", {"k": "time", "delay": "1", "early": False}, {0: 1, 3: 3}),
        ("time > 3 * k && k < 3", {"k": "k + 1"}, {0: 1, 3: 2, 6: 3}),
        ("B > 1", {"spare": "1"}, {0: 1}),
    ],
)
def test_events_step_a_parameter_as_sbml_prescribes(tmp_path, trigger, keys, expected):
    assert course(event(decay(), trigger, **keys), tmp_path) == expected


def test_an_event_may_trigger_another_and_follows_a_constant_that_is_set(tmp_path):
    sbml = event(event(decay(), "time > start", spare="1"), "spare > 0", "1", k="4")
    assert course(sbml, tmp_path, set={"start": 5}) == {0: 1, 6: 4}


def test_an_event_may_set_a_species_that_only_drives_others(tmp_path):
    assert course(event(decay("cell * B * A"), "time > 1", B="B + 4"), tmp_path) == {0: 3, 1: 7}


def test_piecewise_in_time_steps_with_the_parameters_in_it(tmp_path):
    sbml = decay("cell * A * piecewise(0, time < 1, k, time <= 2 * k, 7)")
    assert course(event(sbml, "time > 3", k="2"), tmp_path) == {0: 0, 1: 1, 2: 7, 3: 2, 4: 7}


@pytest.mark.parametrize(
    ("sbml", "reason"),
    [
        (lambda: event(decay(), "A < 1", k="2"), "'e1', which depends on A"),
        (lambda: event(decay(), "time > 1", k="A"), "'e1', which depends on A"),
        (lambda: event(decay(), "time > 1", A="2"), "'e1', which sets A"),
        (lambda: event(decay(), "time > 1", cell="2"), "'e1', which sets cell"),
        (lambda: event(decay(), "sin(time) > 0", k="2"), "not linear in time"),
        (lambda: event(event(decay(), "time > 1", k="2"), "time > 1", k="3"), "its order"),
        (lambda: decay("piecewise(A, time > B, 0)"), "depends on time"),
        (lambda: decay("piecewise(A * time, time > 1, 0)"), "depends on time"),
    ],
)
def test_what_does_not_step_at_known_times_is_refused(tmp_path, sbml, reason):
    with pytest.raises(InputError, match=reason):
        load(sbml().save(tmp_path))


@pytest.mark.slow
def test_a_pulse_on_a_mesh_follows_the_exact_solution(tmp_path):
    sbml = event(event(decay(), "time > 0.5", k="0"), "time > 1", k="2")
    options = {"mesh": gallery.box(3, 2), "diffusion": 0, "molecules": 1e5}
    totals = meshrates.simulate(sbml.save(tmp_path), end=90, step=30, **options).mean[:, 0]
    assert totals.sum(axis=1) / totals[0].sum() == pytest.approx(
        np.exp([0, -0.5, -0.5, -1.5]), rel=0.03
    )


@pytest.mark.parametrize("sign", ["<", "<=", "==", ">=", ">", "!="])
def test_a_threshold_in_molecules_is_met_exactly(tmp_path, sign):
    sbml = Sbml(compartments=(("cell", 0.7e-15, 3),))
    sbml.model.setSubstanceUnits("item")
    sbml.species("A", InitialAmount=1, HasOnlySubstanceUnits=True)
    for threshold in range(1, 30):
        sbml.reaction("0 -> A", f"piecewise(60, A {sign} {threshold}, 0)")
    model = load(sbml.save(tmp_path))
    rates = [model.propensities(r, np.array([[n]]))[0] for n, r in enumerate(model.reactions, 1)]
    assert rates == pytest.approx([float(sign in ("<=", "==", ">="))] * 29)


@pytest.mark.parametrize(
    ("equation", "law", "forward", "back"),
    [
        ("A -> B", "5 * A - 2 * B", 10, 6),
        ("A -> B", "A * (7 - B)", 8, 0),  # free sites, not a backward reaction
        ("0 -> B", "1 - B", 0, 2),
        ("A <-> B", "(1 - B) / (9 - B)", 0, 1 / 3),
    ],
)
def test_a_law_that_may_be_negative_runs_both_ways(tmp_path, equation, law, forward, back):
    sbml = decay("0")
    sbml.reaction(equation, f"cell * 60 * ({law})")
    rates = total_rates(load(sbml.save(tmp_path)), {"A": 2e15 * MICROMOLAR, "B": 3e15 * MICROMOLAR})
    assert [rates["r2"], rates["r2_back"]] == pytest.approx([forward * MOLECULES, back * MOLECULES])


@pytest.mark.parametrize("boundary", [False, True])
def test_a_rate_rule_is_production_and_loss(tmp_path, boundary):
    sbml = decay()
    sbml.model.getSpecies("B").setBoundaryCondition(boundary)
    rule = fill(sbml.model.createRateRule(), Variable="B", Math=formula("6 * (A - B * 2)"))
    with pytest.warns(MeshratesWarning, match="the noise is our reading"):
        model = load(sbml.save(tmp_path), gallery.box(3, 2))
    assert {r.equation: r.rate for r in model.reactions[1:]} == pytest.approx(
        {"A -> B + A": 0.1, "B -> 0": 0.2}
    )
    rule.setMath(formula("1 - A"))  # which would take B below zero
    with pytest.raises(InputError, match="the rate rule for 'B'"):
        load(sbml.save(tmp_path))
