"""Each rule by which `auto` chooses between edges and Voronoi cells, with the errors dictated."""

import functools
from dataclasses import replace
from types import SimpleNamespace

import pytest

import meshrates
from fixtures import gallery
from meshrates.rates import choosing
from meshrates.rates.settings import Settings
from meshrates.rates.solvers.weight_search import Unpromising
from meshrates.rates.solving import Solver

MESH = gallery.box(3, 2)


@functools.cache
def operator():
    return meshrates.jump_rates(MESH, method="mbe")


def choice(monkeypatch, edges, cells, *, unpromising=False):
    """`edges` and `cells` hold the figures that differ from a fair 2 %, half of it the mesh's."""

    real = operator()

    def dictated(solver, _):
        name = "cells" if solver.method(solver.voxels.within(MESH.cells)).voronoi_cells else "edges"
        if unpromising and solver.may_give_up:
            raise Unpromising
        usual = {"verdict": "fair", "total_mode_error": 0.02, "mesh_error": 0.01, "wall_error": 0}
        figures = usual | {"edges": edges, "cells": cells}[name]
        found = replace(real, certificate=replace(real.certificate, **figures))
        return SimpleNamespace(name=name, operators=[found])

    monkeypatch.setattr(choosing, "SharedOperators", dictated)
    return choosing.chosen_operators(Solver(MESH, Settings()), []).name


@pytest.mark.parametrize(
    ("edges", "cells", "expected"),
    [
        ({}, {"total_mode_error": 0.019}, "cells"),
        ({}, {"total_mode_error": 0.021}, "edges"),
        ({"verdict": "good"}, {"total_mode_error": 0.0}, "edges"),
        ({}, {"total_mode_error": 0.019, "wall_error": -0.01}, "edges"),
        ({"wall_error": 0.01}, {"total_mode_error": 0.021}, "cells"),
        ({}, {"total_mode_error": None}, "edges"),
        ({}, {"total_mode_error": 0.0, "verdict": "invalid"}, "edges"),
    ],
)
def test_the_lower_error_wins_unless_the_edges_are_good(edges, cells, expected, monkeypatch):
    assert choice(monkeypatch, edges, cells) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"total_mode_error": 0.0169}, "cells"),
        ({"total_mode_error": 0.0171}, "edges"),
        ({"total_mode_error": 0.01, "wall_error": -0.051}, "edges"),
        ({"total_mode_error": 0.01, "split_voxels": 1}, "edges"),
    ],
)
def test_an_unpromising_search_is_finished_unless_the_cells_are_near_fem(
    cells, expected, monkeypatch
):
    assert choice(monkeypatch, {"total_mode_error": 0.005}, cells, unpromising=True) == expected
