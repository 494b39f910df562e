from dataclasses import replace

import numpy as np
import pytest

from fixtures import models
from meshrates.mesh.mesh import Group
from meshrates_adapters.labels import voxel_labels
from tests.adapters import awkward


def names_by_voxel(model):
    labels, names = voxel_labels(model)
    assert sorted(set(labels)) == list(range(1, len(names) + 1))
    assert len(set(names)) == len(names)
    return np.array(names)[labels - 1]


def test_membranes_come_first_and_then_the_fuller_region():
    model = models.cell()
    found, points = names_by_voxel(model), model.mesh.points
    on_wall, on_envelope = np.isin(points, (0, 1)).any(axis=1), points[:, 0] == 0.5
    assert set(found[on_wall & ~on_envelope]) == {"membrane"}
    assert set(found[on_envelope & ~on_wall]) == {"envelope"}
    bulk = ~on_wall & ~on_envelope
    assert np.array_equal(found[bulk], np.where(points[bulk, 0] < 0.5, "left", "right"))


def test_a_model_without_regions_takes_the_groups_of_its_mesh():
    model = models.diffusion(divisions=4)
    found, x = names_by_voxel(model), model.mesh.points[:, 0]
    assert set(found[x < 0.5]) == {"left"} and set(found[x > 0.5]) == {"right"}


def test_a_mesh_without_groups_has_one_label():
    labels, names = voxel_labels(models.surface())
    assert set(labels) == {1} and len(names) == 1


def test_a_region_inside_another_keeps_the_voxels_that_it_fills():
    model = awkward.overlapping()
    filled = np.isclose(model.region("core").measures, model.volumes)
    assert filled.any() and set(names_by_voxel(model)[filled]) == {"core"}


def test_a_group_may_have_the_name_of_the_whole():
    model = models.diffusion(divisions=4)
    whole, left = (
        voxel_labels(replace(model, mesh=replace(model.mesh, groups=())))[1][0],
        model.mesh.groups[0],
    )
    clashing = replace(model.mesh, groups=(Group("cells", left.members, 1, whole),))
    found, x = names_by_voxel(replace(model, mesh=clashing)), model.mesh.points[:, 0]
    assert set(found[x < 0.5]) == {whole} and whole not in set(found[x > 0.5])


@pytest.mark.slow
def test_a_sliver_of_a_membrane_does_not_label_a_voronoi_cell():
    model = awkward.jagged()
    envelope = model.region("envelope")
    labelled = np.flatnonzero(names_by_voxel(model) == "envelope")
    assert np.array_equal(labelled, np.unique(envelope.members))
    assert len(labelled) < np.count_nonzero(envelope.measures)
