"""Position, conditions and steps in a model's keys, and the laws that cannot be run."""

import math
from dataclasses import replace

import numpy as np
import pint
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.model import law as laws
from meshrates.model.initial import profiles
from meshrates.model.law_checks import check_laws
from meshrates.model.syntax.parsing import parse_law
from meshrates.model.syntax.place import Place

MESH = gallery.box(3, 4)
X, Y, Z = MESH.points.T
STEPS = {"from": [0, "1 s"], "value": [0, "2 /s"]}


def build(initial=None, law=None, equation="0 -> A", species=("A",), diffusion=0, **keys):
    if law is not None:
        keys["reactions"] = [{"equation": equation, "law": law}]
    tables = {name: {"diffusion": diffusion, "initial": initial} for name in species}
    return meshrates.load(meshrates.Model(MESH, unit="um", species=tables, **keys))


def densities(model, count=0):
    counts = np.full_like(model.initial, count)
    return model.propensities(model.reactions[0], counts) / model.volumes


def test_where_selects_cells_and_narrows_other_entries():
    regions = {
        "half": {"where": "x < edge"},
        "same": {"cells": [1, 2], "where": "not x >= 0.5"},
        "faces": {"boundary": True, "where": "x == 0 or 0.999 < z <= 1"},
        "part": {"boundary": "half", "where": "x == edge"},
    }
    model = build(regions=regions, parameters={"edge": "500 nm"})
    assert [model.region(name).measures.sum() for name in regions] == pytest.approx(
        [0.5, 0.5, 2, 1]
    )


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("x > 2", "mesh spans x from 0 to 1, y from 0 to 1, z from 0 to 1"),
        ("x - 1", "not true or false"),
        ("x < k", "compares terms of different dimensions"),
        ("x < pulse", "steps in time"),
        ("r < 1", "unknown parameter or coordinate 'r'"),
    ],
)
def test_mistakes_in_where(where, message):
    with pytest.raises(InputError, match=f"regions.part.where: .*{message}"):
        build(regions={"part": {"where": where}}, parameters={"k": "1 /s", "pulse": STEPS})


@pytest.mark.filterwarnings("ignore:.*nothing in this model uses it")
@pytest.mark.parametrize(
    "initial",
    [
        {"concentration": "c0 * exp(-x / width)"},
        "1e6 * exp(-x / 0.5)",
        lambda x, y, z: 1e6 * np.exp(-2 * x),
        {"concentration": lambda x, y, z: pint.Quantity(1e-3 * np.exp(-2 * x), "nm^-3")},
    ],
)
def test_an_initial_profile_has_the_right_total_and_centre(initial):
    model = build(initial, parameters={"c0": "1e6 /um^3", "width": "0.5 um"})
    [counts] = model.initial
    assert counts.sum() == pytest.approx(1e6 * (1 - math.exp(-2)) / 2, rel=0.03)
    assert counts @ X / counts.sum() == pytest.approx(0.5 - 1 / math.expm1(2), rel=0.06)


@pytest.mark.slow
def test_a_function_of_single_numbers_serves_too():
    assert build(lambda x, y, z: 2000 if x < 0.5 else 0).initial.sum() == 1000


@pytest.mark.parametrize("initial", [{"concentration": 1e6 * X}, pint.Quantity(1e-3 * X, "nm^-3")])
def test_an_array_of_concentrations_fills_each_voxel(initial):
    model = build(initial)
    expected = 1e6 * X * model.volumes
    assert (np.abs(model.initial[0] - expected) <= 5 * np.sqrt(expected)).all()


def test_an_array_of_counts_is_kept_exactly():
    counts = np.arange(len(X))
    assert np.array_equal(build(counts).initial[0], counts)


@pytest.mark.parametrize("amount", [{"count": 300}, {"concentration": "300 /um^2"}])
def test_a_species_of_the_cells_may_start_at_a_membrane(amount):
    model = build({**amount, "in": "top"}, regions={"top": {"boundary": True, "where": "z == 1"}})
    assert model.initial[0, Z == 1].sum() == model.initial.sum() == 300


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (np.ones(3), "125 vertices"),
        (X, "whole numbers"),
        ({"concentration": -X}, "negative"),
        ({"count": np.ones(125), "in": "left"}, "outside their region"),
        ({"concentration": "x - 0.5"}, "negative"),
        ({"concentration": "x * k"}, "wrong dimension"),
        ({"concentration": "x * pulse"}, "steps in time|wrong dimension"),
        ("pulse", "steps in time"),
        (lambda x: x, "must take x, y and z"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nothing in this model uses it")
def test_mistakes_in_initial(initial, message):
    with pytest.raises(InputError, match=message):
        build(initial, parameters={"k": "1 /s", "pulse": STEPS})


def test_text_that_is_a_quantity_stays_one():
    assert build({"concentration": "1e18 / L"}, parameters={"L": "2 um"}).initial.sum() == 1000


def test_a_law_sees_the_position_of_each_voxel():
    model = build(law="piecewise(2 * y, x < 0.3, z, x < 0.7 and y != 0, 5)")
    assert densities(model) == pytest.approx(
        np.select([X < 0.3, (X < 0.7) & (Y != 0)], [2 * Y, Z], 5)
    )


def test_the_model_s_names_come_before_the_new_words():
    names = ("A", "x", "t", "and", "or", "not", "piecewise")
    law = "2 * (x + t + and * y + or + not - pi + piecewise)"
    model = build(law=law, species=names, parameters={"y": 3, "pi": 0})
    assert densities(model, 2) == pytest.approx(2 * 8 * 2 / model.volumes)
    assert model.features == ()


@pytest.mark.parametrize(
    "text",
    ["a < b <= 2 or not a > 1 and b != a", "(a < b) * 3 + piecewise(a, not (a == b or b < 1), -b)"],
)
def test_conditions_read_back_from_text_and_from_json(text):
    law = parse_law(text, Place("m"))
    assert parse_law(laws.to_text(law), Place("m")) == law == laws.from_json(laws.to_json(law))


@pytest.mark.parametrize("operators", ["+-", "*/"])
@pytest.mark.parametrize("length", [150, 2000])
def test_a_long_chain_has_the_value_that_it_has_from_the_left(operators, length):
    random = np.random.default_rng(length)
    terms, signs = random.uniform(0.9, 1.1, length), random.choice([1, -1], length)
    text = "1" + "".join(f"{operators[int(s < 0)]}{t}" for s, t in zip(signs, terms, strict=True))
    expected = 1 + signs @ terms if operators == "+-" else np.prod(terms**signs)
    assert laws.evaluate(parse_law(text, Place("m")), {}) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"from": [0, 1], "value": [1]}, "one value for each time"),
        ({"from": [1, 2], "value": [1, 2]}, "begin at 0"),
        ({"from": [0, 0], "value": [1, 2]}, "and rise"),
        ({"from": [0, 1], "value": ["1 /s", 2]}, "differ in dimension"),
        ({"from": [0, 1], "value": [1, -2]}, "cannot be negative"),
        ({"from": [0, 1], "value": [0, "1 um"]}, "wrong dimension"),
        ({"times": [0], "value": [1]}, "Did you mean 'from'"),
    ],
)
def test_mistakes_in_steps(steps, message):
    with pytest.raises(InputError, match=message):
        build(reactions=[{"equation": "A -> 0", "rate": "k"}], parameters={"k": steps})


@pytest.mark.parametrize("constant", [1e-320, 1e300])
def test_a_diffusion_constant_beyond_floating_point_is_refused(constant):
    with pytest.raises(InputError, match="beyond what can be computed"):
        build(diffusion=constant)
    with pytest.raises(InputError, match="beyond what can be computed"):
        meshrates.load(MESH, diffusion=constant)


@pytest.mark.filterwarnings("ignore:.*(may turn negative|nothing in this model uses it)")
@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("2 * A / (A + B)", r"undefined \(NaN\) in voxel 0 when that holds 0 A, 0 B.*denominator"),
        ("1 / A", "infinite"),
        ("2 * (10 - A)", r"negative.*max\(0"),
        ("x - 0.5", "negative"),
        ("1 / (2 - pulse)", "infinite in voxel 0 from 1 s"),
    ],
)
def test_a_law_that_is_sure_to_fail_is_refused(law, message):
    pulse = {"from": [0, 1], "value": [0, 2]}
    model = build(np.full(125, 3), law, species="AB", diffusion=1, parameters={"pulse": pulse})
    with pytest.raises(InputError, match=message):
        check_laws(model)


def test_a_law_that_other_counts_fail_gets_a_warning():
    with pytest.warns(MeshratesWarning, match="a run may fail.*NaN"):
        check_laws(build(law="2 * sqrt(1000 - A)", diffusion=1))


@pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")
@pytest.mark.parametrize(
    ("equation", "law", "diffusion"),
    [
        ("A -> B", "2 * A / (A + B)", 1),  # it cannot fire without an A
        ("0 -> A", "piecewise(2 * A / B, B > 0, 0)", 1),
        ("0 -> A", "1 / B", 0),  # B can neither leave nor react
    ],
)
def test_a_guarded_law_passes(equation, law, diffusion):
    check_laws(build(np.ones(125), law, equation, "AB", diffusion))


@pytest.mark.parametrize(
    ("function", "total"),
    [
        (lambda x, y, z: 1e4 * np.sum(np.square([x, y, z])), 1e4),
        (lambda x, y, z: 1e4 * np.all([x < 0.5, y > 0.5]), 2500),
        (lambda x, y, z: np.full(len(x), 100) * x / x.clip(1e-9), 100),
    ],
)
def test_a_function_is_one_of_a_point_even_if_it_reduces_arrays(function, total, monkeypatch):
    monkeypatch.setattr(profiles, "_BUDGET", 20_000)
    assert build(function).initial.sum() == pytest.approx(total, rel=0.02)


def test_a_function_that_mixes_the_points_of_an_array_is_pointed_out(monkeypatch):
    monkeypatch.setattr(profiles, "_BUDGET", 20_000)
    with pytest.warns(MeshratesWarning, match="one point at a time"):
        model = build(lambda x, y, z: 1e4 * x * np.sum([y, z]))
    assert model.initial.sum() == pytest.approx(5000, rel=0.02)


@pytest.mark.parametrize(
    ("where", "area"),
    [
        ("x == 0.3", 1),
        ("x == 3 / 10", 1),
        ("y == 0", 0.3),
        ("x <= 0.3", 3.2),
        ("y < 1e-15", 0.3),
        ("z > 1 - 1e-15", 0.3),
    ],
)
def test_where_forgives_the_rounding_of_a_coordinate(where, area):
    mesh = replace(MESH, points=MESH.points * [0.1 + 0.2, 1, 1] + [0, 1e-17, 0])
    regions = {"face": {"boundary": True, "where": where}}
    model = meshrates.Model(mesh, regions=regions, species={"A": {"diffusion": 0}})
    assert meshrates.load(model).region("face").measures.sum() == pytest.approx(area)


def test_a_parameter_that_hides_the_coordinate_of_a_region_is_pointed_out():
    with pytest.warns(MeshratesWarning, match="'z < 3' does not depend on position"):
        build(regions={"low": {"where": "z < 3"}}, parameters={"z": 2})


@pytest.mark.parametrize(
    "keys",
    [{"diffusion": "1 + x"}, {"initial": {"count": "100 * (x > 0)"}}, {"initial": "c / 2"}],
)
def test_a_formula_in_the_wrong_key_is_told_the_right_ones(keys):
    with pytest.raises(InputError, match="is a formula, which only the keys law, concentration"):
        build(parameters={"c": "1 uM"}, **keys)


def test_a_place_in_a_law_that_holds_no_vertex_is_pointed_out(recwarn):
    assert densities(build(law="5 * (x > 0.9 or x > 7) * (A < 1)")).max() == pytest.approx(5)
    assert not recwarn
    with pytest.warns(MeshratesWarning, match=r"'0\.01 < x and x < 0\.02' holds at no vertex"):
        assert not densities(build(law="piecewise(5, 0.01 < x < 0.02, 0)")).any()


def test_a_profile_that_misses_the_mesh_is_pointed_out(recwarn):
    build("c * (x > 0.5)", parameters={"c": "0 nM"})
    assert not recwarn
    with pytest.warns(MeshratesWarning, match="profile is 0 all over"):
        assert not build("piecewise(c, x > 500, 0)", parameters={"c": "1 uM"}).initial.any()


def test_a_list_as_long_as_the_vertices_is_pointed_out():
    with pytest.warns(MeshratesWarning, match="give a NumPy array"):
        assert build([2] * len(X)).initial.sum() == 2 * len(X)


def test_steps_may_be_arrays_with_units():
    steps = {"from": pint.Quantity(np.arange(3), "min"), "value": range(3)}
    model = build(law="pulse", parameters={"pulse": steps})
    assert (model.step_times, model.steps["pulse"].values) == ((60, 120), (0, 1, 2))


@pytest.mark.parametrize("entry", ["peak", {"from": [0, 1], "value": [0, "peak"]}])
def test_a_parameter_that_is_named_too_early_is_not_called_unknown(entry):
    with pytest.raises(InputError, match="only those above it, and 'peak' is not"):
        build(law="pulse", parameters={"pulse": entry, "peak": 5})
