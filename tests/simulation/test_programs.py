import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixtures import models
from meshrates.model import law as laws
from meshrates.model.law import Call, Number, Symbol
from meshrates.simulation.engine import events, programs
from meshrates.simulation.engine.process import reaction_tables


def run(law, a, b):
    program = np.array(programs.instructions(law, ["A", "B"]), dtype=programs.INSTRUCTION)
    counts, volumes = np.array([2 * a, 4 * b]), np.array([2.0, 4.0])
    return programs.evaluate(program, counts, volumes, np.zeros(len(program)))


@pytest.mark.parametrize("function", laws.OPERATIONS)
def test_every_function_agrees_with_numpy(function):
    law = Call(function, (Symbol("A"), Symbol("B"), Number(7.0))[: laws.OPERATIONS[function][0]])
    values = [-2.5, -1.0, 0.0, 0.3, 3.0, 1e300, np.inf, np.nan]
    for a in values:
        for b in values:
            np.testing.assert_allclose(run(law, a, b), laws.evaluate(law, {"A": a, "B": b}), 1e-13)


@given(
    st.recursive(
        st.sampled_from([Symbol("A"), Symbol("B"), Number(0.7), Number(3.0)]),
        lambda terms: (
            st.builds(Call, st.sampled_from(["+", "-", "*", "/", "max"]), st.tuples(terms, terms))
            | st.builds(Call, st.sampled_from(["neg", "sqrt"]), st.tuples(terms))
        ),
    )
)
def test_any_tree_is_evaluated_in_the_right_order(law):
    np.testing.assert_equal(run(law, 1.5, 0.4), laws.evaluate(law, {"A": 1.5, "B": 0.4}))


@pytest.mark.parametrize("make", [models.cell, models.stimulated])
def test_propensities_are_those_that_the_model_defines(make):
    model = make()
    tables = reaction_tables(model)
    counts = np.random.default_rng(0).integers(0, 4, model.initial.shape)
    stack = np.zeros(len(tables.program))
    for index, reaction in enumerate(model.reactions):
        ours = [
            events.propensity(tables, index, voxel, column.astype(float), stack)
            for voxel, column in enumerate(counts.T)
        ]
        np.testing.assert_allclose(ours, model.propensities(reaction, counts), rtol=1e-13)
