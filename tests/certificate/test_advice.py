"""Advice names the figures that missed their limits, and the place where the error is."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates.certificate.advice import advise, coordinates
from tests.oracles import DenseProblem

MESH = gallery.box(3, 3)
CANDIDATE = SimpleNamespace(evidence=(), voronoi_cells=None, remedy=lambda _: "Refine.")


@functools.cache
def flawless():
    errors = {"total_mode_error": 0.0, "wall_error": 0.0, "steady_state_error": 0.0}
    found = meshrates.jump_rates(MESH, method="mbe").certificate
    return replace(found, verdict="good", overall_verdict="good", **errors)


def advice_for(**changes):
    return " ".join(advise(replace(flawless(), **changes), CANDIDATE, MESH))


@pytest.mark.parametrize(
    ("figure", "value", "named"),
    [
        ("total_mode_error", 0.02, "the slow modes are off by 2.0 % (good is at most 1 %)"),
        ("total_mode_error", 0.010001, "the slow modes are off by just over 1.0 %"),
        ("wall_error", -0.06, "binding to the wall is off by 6.0 %"),
        ("steady_state_error", 0.07, "the steady concentration is in places off by 7.0 %"),
    ],
)
def test_only_the_figure_that_missed_is_named(figure, value, named):
    at_limits = {"total_mode_error": 0.01, "wall_error": 0.05, "steady_state_error": 0.05}
    advice = advice_for(overall_verdict="fair", **at_limits | {figure: value})
    assert named in advice
    assert advice.count("off by") == 1


def test_a_solver_that_stopped_short_is_mentioned():
    assert advice_for(optimality_gap=9e-4) == ""
    assert "stopped short" in advice_for(optimality_gap=2e-3)


def test_the_place_is_the_cell_with_the_largest_backward_error():
    rates, dense = meshrates.jump_rates(MESH, method="nnfem"), DenseProblem(MESH)
    tensors = np.linalg.lstsq(dense.C, dense.weights_of(rates).mean(axis=1) - dense.s)[0]
    worst = (tensors.reshape(len(MESH.cells), -1) ** 2).sum(axis=1).argmax()
    centre = coordinates(MESH.points[MESH.cells[worst]].mean(axis=0), MESH)
    assert f"near {centre}" in " ".join(rates.certificate.advice)
