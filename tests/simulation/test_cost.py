import numpy as np
import pytest

import meshrates
from fixtures.chains import all_runs, chain, reaction
from meshrates.simulation.cost import check_cost, estimate_events
from meshrates.simulation.engine.process import Process
from meshrates.simulation.ensembles.ensemble import Ensemble
from meshrates.support import memory


def ensemble_of(model):
    return Ensemble(Process.of(model), model.times, 0)


def hopping(constant):
    """In the steady state, each of its 100 molecules jumps `constant` times a second."""
    return chain([0.5, 1.5], {"A": (constant, [25, 75])})


def test_the_estimate_is_the_exact_mean():
    assert estimate_events(ensemble_of(hopping(1e9)), np.inf)[0] == pytest.approx(1e11, rel=0.02)


def test_hours_of_work_are_announced():
    with pytest.warns(meshrates.MeshratesWarning, match=r"1e\+12 events, and roughly 5 h.*--runs"):
        check_cost(ensemble_of(hopping(1e7)), runs=1000, threads=2)


def test_endless_jumps_are_refused():
    with pytest.raises(meshrates.InputError, match=r"about 1e\+32 events.*jumps of A"):
        meshrates.simulate(hopping(1e30))


def test_an_endless_reaction_is_named_even_if_it_stops_the_clock():
    reactions = [
        reaction("source", {}, {"A": 1}, 10.0),
        reaction("spin", {"A": 1}, {"A": 1}, 1e30),
    ]
    with pytest.raises(meshrates.InputError, match=r"never finish.*reaction spin"):
        meshrates.simulate(chain([1], {"A": (0, [0])}, reactions))


def test_a_clock_that_stops_after_the_pilot_ends_the_run(monkeypatch):
    monkeypatch.setattr("meshrates.simulation.ensembles.ensemble.STALLED_WORK", 10**6)
    reactions = [reaction("source", {}, {"B": 1}, 1.0), reaction("spin", {"B": 1}, {"B": 1}, 1e30)]
    model = chain([1], {"B": (0, [0])}, reactions, times=(0, 100))
    with pytest.raises(meshrates.InputError, match="the clock stands still"):
        all_runs(model, 1)


@pytest.mark.filterwarnings("error")
def test_a_fast_reaction_that_is_soon_over_runs():
    model = chain([1], {"A": (0, [4_000_000])}, [reaction("decay", {"A": 1}, {}, 1e30)])
    assert meshrates.simulate(model).events == 4_000_000


def growing(counts, *others, end=1000):
    birth = reaction("birth", {"A": 1}, {"A": 2}, 2.0)
    return chain([0.5, 1.5], {"A": (1, counts)}, [birth, *others], times=(0, end))


DEATH = reaction("death", {"A": 1}, {}, 1.0)


@pytest.mark.parametrize(("others", "time"), [((), r"6\.91"), ((DEATH,), r"13\.8")])
def test_runaway_growth_is_refused_at_once(others, time):
    with pytest.raises(meshrates.InputError, match=rf"A doubles .* overflow near time {time}\."):
        meshrates.simulate(growing([100, 0], *others))  # ln(10^8 / 100) is 13.8


@pytest.mark.parametrize(
    "model", [growing([1, 0], DEATH), growing([0, 0], reaction("feed", {}, {"A": 1}, 1.0))]
)
def test_growth_that_may_die_out_or_never_start_gets_a_warning(model):
    with pytest.warns(meshrates.MeshratesWarning, match="A doubles"):
        check_cost(ensemble_of(model), runs=1, threads=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        growing([100, 0], end=6),
        growing([0, 0]),
        growing([100, 0], reaction("crowding", {"A": 2}, {"A": 1}, 0.01)),
    ],
)
def test_growth_that_is_short_absent_or_limited_passes(model):
    check_cost(ensemble_of(model), runs=1, threads=1)


def test_too_many_output_times_are_blamed_on_the_step(monkeypatch):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 1e6)
    with pytest.raises(meshrates.InputError, match=r"100,001 output times.*longer --step"):
        meshrates.simulate(hopping(1), step=1e-5)


def test_a_limit_on_the_address_space_is_seen():
    resource = pytest.importorskip("resource")
    limits, before = resource.getrlimit(resource.RLIMIT_AS), memory.usable_bytes()
    resource.setrlimit(resource.RLIMIT_AS, (int(before), limits[1]))
    try:
        assert memory.usable_bytes() < before
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
