"""The simulator against solutions found without simulation."""

import collections
import dataclasses

import numpy as np
import pytest
from scipy import integrate, linalg, sparse, stats

from fixtures import gallery, models
from fixtures.chains import all_runs, chain, reaction
from meshrates.api.simulate import simulate
from meshrates.model.discretise import discretise
from meshrates.model.law import Call, Number, Symbol
from meshrates.model.model import Model
from meshrates.rates.settings import Settings

# 3 A exp(-A): it rises and then falls, so that no ceiling on the count could bound it.
HUMP = Call(
    "*", (Call("*", (Number(3.0), Symbol("A"))), Call("exp", (Call("neg", (Symbol("A"),)),)))
)

TINY = {
    "binding": chain(
        [0.2, 1.0, 5.0],
        {"A": (1.0, [2, 0, 1]), "B": (0.1, [0, 2, 0]), "C": (0.0, [0, 0, 0])},
        [
            reaction("bind", {"A": 1, "B": 1}, {"C": 1}, 4.0),
            reaction("part", {"C": 1}, {"A": 1, "B": 1}, 2.0),
        ],
    ),
    "pairing": chain(
        [0.3, 2.0],
        {"A": (0.7, [5, 1]), "B": (3.0, [0, 0])},
        [reaction("pair", {"A": 2}, {"B": 1}, 0.5), reaction("split", {"B": 1}, {"A": 2}, 3.0)],
    ),
    "law": chain(
        [0.5, 2.0],
        {"A": (1.5, [4, 0]), "B": (0.2, [1, 2]), "C": (0.0, [0, 0])},
        [reaction("turn", {"B": 1}, {"C": 1}, law=HUMP), reaction("back", {"C": 1}, {"B": 1}, 1.0)],
    ),
}


def master_equation(model):
    """The chance of every state at the last time."""
    units = np.eye(model.initial.size, dtype=int).reshape(-1, *model.initial.shape)
    voxels = len(model.volumes)

    def moves(counts):
        for s, species in enumerate(model.species):
            for (goal, origin), rate in species.generator.todok().items():
                step = units[s * voxels + goal] - units[s * voxels + origin]
                yield step, rate * counts[s, origin] * (goal != origin)
        for channel in model.reactions:
            change = np.array([channel.changes.get(name, 0) for name in model.species_names])
            for voxel, rate in enumerate(model.propensities(channel, counts)):
                yield np.outer(change, np.arange(voxels) == voxel), rate

    states, entries = [tuple(model.initial.ravel())], []
    for origin, state in enumerate(states):
        for step, rate in moves(np.reshape(state, model.initial.shape)):
            if rate > 0:
                if (goal := tuple(state + step.ravel())) not in states:
                    states.append(goal)
                entries += [(rate, states.index(goal), origin), (-rate, origin, origin)]
    rates, rows, columns = zip(*entries, strict=True)
    matrix = sparse.coo_array((rates, (rows, columns))).toarray()
    return dict(zip(states, linalg.expm(matrix * model.times[-1])[:, 0], strict=True))


def p_value(finals, chances):
    seen = collections.Counter(map(tuple, finals))
    assert set(seen) <= set(chances)
    observed = np.array([seen[state] for state in chances])
    expected = np.array(list(chances.values())) * len(finals)
    rare = expected < max(5, expected.min() * 1.001)
    pooled = (np.append(counts[~rare], counts[rare].sum()) for counts in (observed, expected))
    return stats.chisquare(*pooled).pvalue


@pytest.mark.parametrize("runs", [4000, pytest.param(50_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TINY)
def test_the_whole_distribution_solves_the_master_equation(name, runs):
    assert p_value(all_runs(TINY[name], runs)[:, -1], master_equation(TINY[name])) > 0.001


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_the_baseline_of_the_benchmark_is_exact_too(name):
    from benchmarks.next_subvolume import NextSubvolume

    finals = []
    for seed in range(1000):
        baseline = NextSubvolume(TINY[name], seed)
        baseline.run_until(1.0)
        finals.append(baseline.state.counts.T.ravel().astype(int))
    assert p_value(finals, master_equation(TINY[name])) > 0.001


@pytest.mark.parametrize("dimension", [2, 3])
def test_means_and_variances_follow_the_matrix_exponential(dimension):
    model, runs = models.linear(dimension, 3), 300
    a, b = (species.generator.toarray() for species in model.species)
    one = np.eye(len(a))
    matrix = np.block([[a - 0.8 * one, 0 * one], [0.8 * one, b - 0.3 * one]])
    result = simulate(model, runs=runs, end=0.4, step=0.1)
    for frame in range(1, 5):
        chances = linalg.expm(matrix * result.times[frame])
        mean = chances @ model.initial.ravel()
        variance = (chances * (1 - chances)) @ model.initial.ravel()
        busy = mean * runs > 30
        scores = (result.mean[frame].ravel() - mean)[busy] / np.sqrt(variance[busy] / runs)
        assert np.abs(scores).max() < 4.5
        assert 0.4 < np.mean(scores**2) < 1.8
        assert result.variance[frame].sum() == pytest.approx(variance.sum(), rel=0.08)


def test_the_steady_state_is_multinomial_by_volume():
    model = dataclasses.replace(models.diffusion(3, 2), times=np.arange(601) * 2.0)
    counts = simulate(model).counts[1:, 0]
    shares = model.volumes / model.volumes.sum()
    assert shares.max() > 5 * shares.min()
    assert (counts.sum(axis=1) == 400).all()
    assert stats.chisquare(counts.sum(axis=0), counts.sum() * shares).pvalue > 0.001
    scatter = stats.chisquare(counts, 400 * shares, axis=1).statistic
    assert stats.kstest(scatter, stats.chi2(len(shares) - 1).cdf).pvalue > 0.001


def stirred(species, reactions):
    mesh = dataclasses.replace(gallery.box(3, 2), points=2 * gallery.box(3, 2).points)
    for keys in species.values():
        keys["diffusion"] = 150
    regions, time = {"membrane": {"boundary": True}}, {"end": 1, "step": 0.5}
    model = Model(mesh, unit="um", regions=regions, species=species, reactions=reactions, time=time)
    return discretise(model, Settings())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("partner", "equation", "rate", "propensity"),
    [
        ({"initial": 8}, "A + B -> 0", 0.8, lambda n: 0.8 * (10 - n) * (8 - n) / 8),
        ({}, "2 A -> B", 0.8, lambda n: 0.8 * (10 - 2 * n) * max(9 - 2 * n, 0) * (n < 5) / 8),
        ({"in": "membrane"}, "A -> B", 0.3, lambda n: 0.3 * (10 - n) * 24 / 8),
        ({"in": "membrane", "initial": 8}, "A + B -> 0", 0.8, lambda n: (10 - n) * (8 - n) / 10),
    ],
    ids=["bimolecular", "pairing", "adsorption", "receptor"],
)
def test_fast_diffusion_gives_the_well_mixed_limit(partner, equation, rate, propensity):
    """In a cube of volume 8 and area 24, where `propensity` follows the number of firings."""
    model = stirred({"A": {"initial": 10}, "B": partner}, [{"equation": equation, "rate": rate}])
    rates = np.array([max(propensity(n), 0) for n in range(11)])
    chances = linalg.expm(np.diag(rates[:-1], -1) - np.diag(rates))[:, 0]
    left = 10 - np.arange(11) * model.reactions[0].reactants["A"]
    finals = all_runs(model, 400)[:, -1, : len(model.volumes)].sum(axis=1, keepdims=True)
    assert p_value(finals, {(n,): chance for n, chance in zip(left, chances, strict=True)}) > 0.001


def test_a_growing_population_keeps_its_rates():
    """The lists of tickets are outgrown several times on the way."""
    grow = [reaction("grow", {"A": 1}, {"A": 2}, 3.0), reaction("feed", {}, {"A": 20}, 10.0)]
    model = chain([0.5, 2.0], {"A": (1.0, [0, 0])}, grow, times=[0, 1.5])
    matrix = model.species[0].generator.toarray() + 3 * np.eye(2)
    source = 200 * model.volumes
    exact = integrate.quad_vec(lambda time: linalg.expm(matrix * time) @ source, 0, 1.5)[0]
    result = simulate(model, runs=100)
    assert exact.sum() > 10_000
    assert (abs(result.mean[-1, 0] - exact) < 4 * np.sqrt(result.variance[-1, 0] / 100)).all()
