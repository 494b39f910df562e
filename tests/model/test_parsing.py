import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meshrates import InputError
from meshrates.model import law as laws
from meshrates.model.law import Call, Number, Symbol
from meshrates.model.syntax.parsing import Equation, parse_equation, parse_law
from meshrates.model.syntax.place import Place

PLACE = Place("model")
A, B = 3.0, 0.5


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("A - B - 1", A - B - 1),
        ("A / B / 4 * 3", A / B / 4 * 3),
        ("-A^2", -(A**2)),
        ("2^A^2", 2 ** (A**2)),
        ("A**-B * 2", A**-B * 2),
        ("1.5e-1*A + .5", 0.15 * A + 0.5),
        ("A² × B − 1", A**2 * B - 1),
        ("min(A, B, 2) + max(A, 4) + pow(A, B)", B + 4 + A**B),
        ("exp(-B) * ln(A) / sqrt(A)", math.exp(-B) * math.log(A) / math.sqrt(A)),
    ],
)
def test_precedence_and_functions(text, value):
    law = parse_law(text, PLACE)
    assert laws.evaluate(law, {"A": np.array(A), "B": np.array(B)}) == pytest.approx(value)


@given(
    st.recursive(
        st.sampled_from([Symbol("A"), Symbol("k_1"), Number(2.0), Number(1e-7)]),
        lambda inner: st.builds(Call, st.sampled_from("+-*/^"), st.tuples(inner, inner)),
    )
)
def test_a_written_tree_is_read_back(law):
    def written(node):
        if isinstance(node, Call):
            return f"({node.function.join(map(written, node.arguments))})"
        return node.name or repr(node.value)

    assert parse_law(written(law), PLACE) == law


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 A", "needs an operator"),
        ("(A + B", "closing bracket at its end"),
        ("A * ", "a number or a name"),
        ("log(A)", "ln or log10"),
        ("sqr(A)", "Did you mean 'sqrt'"),
        ("exp(A, B)", "one argument"),
        ("print('A')", "unknown function"),
        ("A.real", "needs an operator"),
        ("(" * 2000 + "A" + ")" * 2000, "nested"),
        ("^".join("A" * 200), "nested"),
        ("A and B", "must be a comparison"),
        ("piecewise(A < 1, 2, 3)", "every second argument"),
        ("piecewise(2, A < 1)", "odd number"),
        ("A < 1 && B < 1", "Write 'and'"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_laws(text, message):
    with pytest.raises(InputError, match=message):
        parse_law(text, PLACE)


@pytest.mark.parametrize(
    ("text", "equation"),
    [
        ("A + B <-> C", Equation({"A": 1, "B": 1}, {"C": 1}, True)),
        ("0 -> A", Equation({}, {"A": 1}, False)),
        ("2 A -> B", Equation({"A": 2}, {"B": 1}, False)),
        ("A+A-->2B2", Equation({"A": 2}, {"B2": 2}, False)),
        ("A → ∅", Equation({"A": 1}, {}, False)),
        ("2*A ⇌ ", Equation({"A": 2}, {}, True)),
    ],
)
def test_equations(text, equation):
    assert parse_equation(text, PLACE) == equation


@pytest.mark.parametrize("text", ["A = B", "A -> B -> C", "0.5 A -> B", "A + -> B", "A -> A"])
def test_bad_equations(text):
    with pytest.raises(InputError):
        parse_equation(text, PLACE)
