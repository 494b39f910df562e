import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from meshrates.simulation.engine.ranks import RANK_RATIO, rank_exit_rates


@given(st.lists(st.just(0.0) | st.floats(1e-30, 1e30), min_size=1, max_size=40))
def test_each_rate_lies_a_little_below_its_bound(rates):
    rates = np.array(rates)
    ranks, bounds = rank_exit_rates(rates, np.ones(len(rates)))
    assert ((ranks == -1) == (rates == 0)).all()
    ratios = bounds[ranks[rates > 0]] / rates[rates > 0]
    assert ((ratios >= 1) & (ratios < RANK_RATIO * 1.001)).all()


def test_close_rates_get_ranks_of_their_own_only_where_the_molecules_are():
    rates = np.array([1.0, 2.0, 100.0, 200.0])
    ranks, bounds = rank_exit_rates(rates, np.array([1e4, 1e4, 0.01, 0.01]))
    assert (ranks.tolist(), bounds.tolist()) == ([2, 1, 0, 0], [200, 2, 1])
