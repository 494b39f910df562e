"""Parameters that step in time, against exact distributions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import meshrates
from fixtures import gallery, models
from meshrates.simulation.checks.linear import LinearSystem, is_linear
from meshrates.simulation.engine.process import Process
from meshrates.simulation.ensembles.ensemble import Ensemble


def stepped(reaction, values, initial=0, times=(0, 0.3, 0.45)):
    return meshrates.load(
        meshrates.Model(
            gallery.box(2, 2),
            species={"A": {"diffusion": 0, "initial": {"count": initial, "at": [0, 0]}}},
            reactions=[reaction],
            parameters={"k": {"from": list(times), "value": values}},
            time={"end": 1, "step": 0.1},
        )
    )


@pytest.mark.parametrize("kinetics", [{"rate": "k"}, {"law": "2 * k * x"}])
def test_a_pulse_between_silences_makes_a_poisson_number(kinetics):
    model = stepped({"equation": "0 -> A", **kinetics}, [0, 1e6, 0])
    scale = 2 * model.volumes @ model.mesh.points[:, 0] if "law" in kinetics else 1
    exact = 1e6 * scale * np.clip(model.times - 0.3, 0, 0.15)
    totals = meshrates.simulate(model, jobs=1).counts[:, 0].sum(axis=1)
    assert (np.abs(totals - exact) <= 4 * np.sqrt(exact)).all()
    assert (totals[5:] == totals[5]).all()
    assert LinearSystem(model).means(model.times).sum(axis=1) == pytest.approx(exact, abs=1e-3)


def test_pairing_follows_the_master_equation_across_steps():
    model = stepped({"equation": "2 A -> 0", "rate": "k"}, [0.002, 0.03, 0.004], initial=6)
    counts = np.arange(0, 7, 2)
    pairs = counts * (counts - 1) / model.volumes[0]
    master = np.diag(pairs[1:], 1) - np.diag(pairs)
    chances = linalg.expm(master * (0.002 * 0.3 + 0.03 * 0.15 + 0.004 * 0.55))[:, -1]
    result = meshrates.simulate(model, runs=1500, jobs=1)
    mean, variance = chances @ counts, chances @ counts**2 - (chances @ counts) ** 2
    assert abs(result.mean[-1, 0, 0] - mean) < 4 * np.sqrt(variance / 1500)
    assert result.variance[-1, 0, 0] == pytest.approx(variance, rel=0.15)


def test_steps_follow_the_model_s_clock_when_a_run_starts_later():
    model = stepped({"equation": "0 -> A", "rate": "k"}, [1e6, 1e5, 0])
    later = replace(model, times=np.array([0.4, 1.0]))
    assert abs(meshrates.simulate(later, jobs=1).counts[-1].sum() - 5000) < 4 * np.sqrt(5000)
    assert LinearSystem(later).means(np.array([0.6])).sum() == pytest.approx(5000)


def test_a_path_depends_neither_on_the_output_times_nor_on_the_slices():
    process, ends = Process.of(models.stimulated()), []
    for times, work in (([0, 1], 10**6), ([0, 0.25, 0.3, 0.5, 1], 997)):
        run = Ensemble(process, np.array(times, dtype=float), seed=3).start(0)
        while not run.finished:
            run.advance(work)
        ends.append(run.frames.counts[-1])
    assert np.array_equal(*ends)


@pytest.mark.parametrize(
    ("law", "linear"),
    [("k * A * x / (1 + y) + k * A", True), ("k * A^2", False), ("k + k * A", False), ("k", False)],
)
def test_only_a_law_in_proportion_to_its_reactant_is_linear(law, linear):
    [reaction] = stepped({"equation": "A -> 0", "law": law}, [1, 2, 3]).reactions
    assert is_linear(reaction) == linear


def test_the_default_end_comes_after_the_last_step():
    model = meshrates.Model(
        gallery.box(2, 10),
        parameters={"k": {"from": [0, 5, 6], "value": [0, 1000, 0]}},
        species={"A": {"diffusion": 1}},
        reactions=[{"equation": "0 -> A", "rate": "k"}],
    )
    assert meshrates.simulate(model).counts[-1].sum() == pytest.approx(1000, abs=4 * 1000**0.5)
