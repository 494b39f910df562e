"""What StochSS makes of walls and steps, of Voronoi cells and of a refined mesh."""

import json

import pytest

import meshrates
from meshrates.model.discrete import FEATURES
from meshrates_adapters.stochss import DOMAIN, MODEL
from tests.adapters import awkward


def test_a_model_refuses_each_feature_by_name(tmp_path):
    with pytest.raises(meshrates.InputError, match=".*".join(FEATURES)):
        meshrates.export(awkward.walled(), tmp_path / "walled.smdl")


@pytest.mark.slow
@pytest.mark.parametrize("case", [awkward.jagged, awkward.refined])
def test_particles_are_the_voxels_however_they_were_made(case, tmp_path):
    model = case(reacting=False)
    awkward.export(MODEL, model, tmp_path / "ball.smdl")
    assert MODEL.read(tmp_path / "ball.smdl") == model
    assert meshrates.verify(tmp_path / "ball.smdl").problems == ()
    awkward.export(DOMAIN, model, tmp_path / "ball.domn")
    particles = json.loads((tmp_path / "ball.domn").read_text())["particles"]
    assert [particle["mass"] for particle in particles] == model.volumes.tolist()
    assert [particle["point"] for particle in particles] == model.mesh.points.tolist()
