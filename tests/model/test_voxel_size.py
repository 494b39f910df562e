"""Voxels that are too small for a reaction between two molecules."""

import warnings

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates.model.voxel_size import slowing


def model(rate, equation="A + B -> B", divisions=4):
    species = {"A": {"diffusion": 0.75, "initial": 4000}, "B": {"diffusion": 0.25, "initial": 5}}
    reactions = [{"equation": equation, "rate": rate}]
    return meshrates.Model(gallery.box(3, divisions, 0.1), species=species, reactions=reactions)


@pytest.mark.parametrize(("rate", "equation"), [(0.02, "A + B -> B"), (5, "A -> B")])
def test_a_slow_or_first_order_reaction_gets_no_warning(rate, equation):
    with warnings.catch_warnings(action="error"):
        meshrates.load(model(rate, equation))


@pytest.mark.slow
def test_the_estimate_is_what_the_ssa_shows():
    with pytest.warns(
        meshrates.MeshratesWarning, match=r"A \+ B -> B\) will run about 3\d % slower"
    ):
        loaded = meshrates.load(model(0.2, divisions=10), method="voronoi")
    left = meshrates.simulate(loaded, end=1, step=0.5, runs=8).mean[:, 0].sum(axis=1)
    measured = 1 - np.log(left[1] / left[2]) / (0.5 * 0.2 * 5)
    assert measured == pytest.approx(slowing(loaded, loaded.reactions[0]), rel=0.25)


def test_a_fast_dimerisation_is_warned_of():
    with pytest.warns(meshrates.MeshratesWarning, match="voxels are so small"):
        meshrates.load(model(0.2, "2 A -> 0"))
