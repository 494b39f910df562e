import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meshrates.model import law as laws
from meshrates.model.importing.kinetics import MassAction, mass_action
from meshrates.model.importing.net_rates import split
from meshrates.model.law import Call, Number, Symbol
from meshrates.model.syntax.parsing import parse_law
from meshrates.model.syntax.place import Place

STEPS = {"A": 0.25, "B": 1.0}
POINTS = {"A": np.array([1.0, 2.5, 7.0]), "B": np.array([3.0, 11.0, 2.0])}
LAWS = st.recursive(
    st.sampled_from([Symbol("A"), Symbol("B"), Number(3.5), Number(-2.0)]),
    lambda inner: st.builds(Call, st.sampled_from("+-*/"), st.tuples(inner, inner)),
    max_leaves=8,
)


def law(text):
    return parse_law(text, Place("law"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3 * A / 2 / 0.5", MassAction(3, {"A": 1}, False)),
        ("A * (2 * B) + B * A", MassAction(3, {"A": 1, "B": 1}, False)),
        ("(2 * A)^2", MassAction(4, {"A": 2}, False)),
        ("exp(0)", MassAction(1, {}, False)),
        ("4 * A * (4 * A - 1) / 2", MassAction(8, {"A": 2}, True)),
        ("B * (B - 1) * (B - 2) * A", MassAction(1, {"A": 1, "B": 3}, True)),
        ("A * (A - 1)", None),
        ("A / (1 + A)", None),
        ("A^1.5", None),
        ("A + B", None),
        ("-A", None),
    ],
)
def test_mass_action_is_recognised_in_any_form(text, expected):
    assert mass_action(law(text), STEPS) == expected


@given(LAWS)
def test_the_two_directions_are_never_negative_and_give_the_net_rate(net):
    parts, value = split(net, STEPS), laws.evaluate(net, POINTS)
    if parts is not None and np.isfinite(value).all():
        forward, back = (laws.evaluate(part or Number(0.0), POINTS) for part in parts)
        assert min(forward.min(), back.min()) >= 0
        assert np.allclose(forward - back, value)


def test_an_equilibrium_factor_is_defined_where_the_substrate_runs_out():
    forward, back = split(law("6 * A * (1 - B / (A * 3)) / (1 + A + B)"), STEPS)
    empty = {"A": np.array(0.0), "B": np.array(1.0)}
    assert (laws.evaluate(forward, empty), laws.evaluate(back, empty)) == (0, pytest.approx(1))


def test_a_falling_factorial_is_not_split():
    forward, back = split(law("B * (B - 1) - 2 * A"), STEPS)
    assert (forward, back) == (law("B * (B - 1)"), law("2 * A"))


@pytest.mark.parametrize("text", ["ln(A / B)", "A / (A - B)", "tanh(A - B)"])
def test_a_law_whose_sign_is_hidden_is_not_split(text):
    assert split(law(text), STEPS) is None
