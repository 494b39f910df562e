import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fixtures import models
from meshrates.simulation.engine import alias_tables
from meshrates.simulation.engine.process import Process


def chances(slots, size):
    own = np.bincount(slots["own"], np.minimum(slots["share"], 1), size)
    return (own + np.bincount(slots["alias"], 1 - np.minimum(slots["share"], 1), size)) / len(slots)


@given(st.lists(st.floats(1e-12, 1e12), min_size=1, max_size=40))
def test_an_alias_table_holds_the_chances_it_was_given(weights):
    slots = alias_tables.alias_tables(sparse.csc_array(np.array(weights)[:, None]))
    np.testing.assert_allclose(chances(slots, len(weights)), weights / np.sum(weights), atol=1e-14)


def test_the_tables_give_back_the_generator():
    model = models.cell()
    process = Process.of(model)
    expected = sparse.block_diag([species.generator for species in model.species]).toarray()
    for index, site in enumerate(process.sites):
        rates = np.zeros(len(expected))
        if site["rank"] >= 0:
            slots = process.diffusion.slots[site["first_slot"] :][: site["slots"]]
            rates = chances(slots, len(expected)) * process.diffusion.bounds[site["rank"]]
            rates[index] -= rates.sum()
        np.testing.assert_allclose(rates, expected[:, index], atol=1e-13 * abs(rates[index]))
