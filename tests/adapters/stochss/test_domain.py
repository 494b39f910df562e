import json
import re

import numpy as np

from fixtures import models
from meshrates.formats.sources import recognise
from meshrates_adapters.labels import voxel_labels
from meshrates_adapters.stochss import DOMAIN
from tests.adapters import awkward


def test_it_holds_the_voxels_and_says_what_it_leaves_out(tmp_path):
    model, path = models.flat(), tmp_path / "flat.domn"
    warning = awkward.export(DOMAIN, model, path)
    assert "carries no rates" in warning and "'L', 'M'" in warning and "'binding'" in warning
    content = json.loads(path.read_text())
    points = np.array([particle["point"] for particle in content["particles"]])
    assert np.array_equal(points[:, :2], model.mesh.points) and not points[:, 2].any()
    assert [
        entry["mass"] / entry["rho"] for entry in content["particles"]
    ] == model.volumes.tolist()
    types = {entry["typeID"]: entry["name"] for entry in content["types"]}
    labels, names = voxel_labels(model)
    assert [types[entry["type"]] for entry in content["particles"]] == [
        names[i - 1] for i in labels
    ]
    assert recognise(path).read_export is None


def test_type_names_are_fit_for_the_engines_source_code(tmp_path):
    model = awkward.renamed(models.cell(), "m", regions=("a b", "a-b", '";', "UnAssigned", "é"))
    awkward.export(DOMAIN, model, tmp_path / "cell.domn")
    names = [entry["name"] for entry in json.loads((tmp_path / "cell.domn").read_text())["types"]]
    assert len(set(names)) == len(names) > 3
    assert all(re.fullmatch(r"\w+", name, re.ASCII) for name in names[1:])
    assert not any("UnAssigned" in name for name in names)
