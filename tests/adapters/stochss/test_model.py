import json
import re
from dataclasses import replace

import numpy as np
import pytest

from fixtures import gallery, models
from meshrates.api.verify import verify
from meshrates.formats.sources import recognise
from meshrates.mesh.mesh import Mesh
from meshrates.support.equality import unequal_fields
from meshrates.support.errors import InputError, MeshratesWarning, Mismatch
from meshrates_adapters.stochss import MODEL
from tests.adapters import awkward


@pytest.fixture
def path(tmp_path):
    assert awkward.export(MODEL, models.diffusion(), tmp_path / "model.smdl") == ""
    return tmp_path / "model.smdl"


def edit_json(path, edit):
    """Saved as StochSS saves it, with sorted keys."""
    content = json.loads(path.read_text())
    edit(content)
    path.write_text(json.dumps(content, sort_keys=True, indent=4))


def edit_hook(content, pattern, replacement):
    (hook,) = content["boundaryConditions"]
    hook["expression"] = re.sub(pattern, replacement, hook["expression"], count=1)


def on_membrane():
    species = {
        "M": {"diffusion": 0.3, "in": "wall", "initial": 500},
        "N": {"diffusion": 0.7, "in": "wall", "initial": 100},
        "G": {"diffusion": 0, "initial": 3},
    }
    return awkward.build(gallery.box(3, 2), regions={"wall": {"boundary": True}}, species=species)


def oddly_named():
    return awkward.renamed(models.diffusion(), '"\x01', ('vol"; //', "t"), ("__INIT_RDME__",))


@pytest.mark.parametrize(
    "case", [models.diffusion, awkward.bare, awkward.layered, on_membrane, oddly_named]
)
def test_it_reads_back_equal(case, tmp_path):
    path = tmp_path / "model.smdl"
    awkward.export(MODEL, case(), path)
    assert list(unequal_fields(recognise(path).read_export(path), case())) == []
    edit_json(path, lambda content: None)
    assert recognise(path).read_export(path) == case()


def test_names_that_the_engine_forbids_are_changed_with_a_warning(tmp_path):
    warnings = awkward.export(MODEL, oddly_named(), tmp_path / "odd.smdl")
    names = [entry["name"] for entry in json.loads((tmp_path / "odd.smdl").read_text())["species"]]
    assert names == ["vol_2", "t_2"] and "'t', so it is t_2" in warnings


def test_the_certificate_is_plain_json_and_verifies(path):
    (operator,) = json.loads(path.read_text())["meshrates"]["model"]["operators"]
    assert operator["certificate"] == models.diffusion().operators[0].certificate.to_json()
    assert verify(path).verdict == models.diffusion().verdict != "invalid"


def test_the_rates_are_those_of_the_hook_times_the_constant(path):
    edit_json(path, lambda content: edit_hook(content, r"(rates\[\] = \{)[^,]*", r"\g<1>8.0"))
    for species, constant in zip(MODEL.read(path).species, (0.5, 0.125), strict=True):
        assert species.generator[:, [0]].data[1] == pytest.approx(8 * constant, rel=1e-12)
    assert verify(path).verdict == "invalid"


def test_edited_counts_times_and_volumes_are_what_is_read(path):
    points = models.diffusion().mesh.points

    def edit(content):
        content["initialConditions"][0].update(count=9, x=points[5, 0] + 0.01, y=points[5, 1], z=1)
        content["modelSettings"]["endSim"] = 2
        content["domain"]["particles"][3]["rho"] = 2

    edit_json(path, edit)
    model = MODEL.read(path)
    assert model.initial[0, 5] == model.initial[0].sum() == 9
    assert model.times == pytest.approx(np.linspace(0, 2, 9))
    assert model.volumes[3] == model.species[0].volumes[3] == models.diffusion().volumes[3] / 2


EDITS = {
    "constant of 'B' was changed from 0.125 to 1": lambda c: c["species"][1].update(
        diffusionConst=1
    ),
    "species 'A' was barred": lambda c: c["species"][0]["types"].pop(),
    "species 'B' was removed": lambda c: c["species"].pop(),
    "species 'C' was added": lambda c: c["species"].append({"name": "C"}),
    "reaction 'r1' was added": lambda c: c["reactions"].append({"name": "r1"}),
    "type 'Scatter'": lambda c: c["initialConditions"][0].update(icType="Scatter"),
    "count of 'A' was changed to -1": lambda c: c["initialConditions"][0].update(count=-1),
    "no longer a static": lambda c: c["domain"].update(static=False),
    "26 particles": lambda c: c["domain"]["particles"].pop(),
    "actions": lambda c: c["domain"].update(actions=[{"type": "Fill Action", "enable": True}]),
    "jump rates was removed": lambda c: c["boundaryConditions"].clear(),
    "'sink' was added": lambda c: c["boundaryConditions"].append({"name": "sink"}),
    "code that gives": lambda c: edit_hook(c, r"rates\[k\]", "2 * rates[k]"),
}


@pytest.mark.parametrize("message", EDITS)
def test_any_other_edit_is_named(message, path):
    edit_json(path, EDITS[message])
    with pytest.raises(Mismatch, match=rf"model\.smdl: .*{message}"):
        recognise(path).read_export(path)


def test_a_step_that_would_delay_the_frames_is_warned_of(path):
    edit_json(path, lambda content: content["modelSettings"].update(timestepSize=1e-5))
    with pytest.warns(MeshratesWarning, match="frames will be late"):
        assert MODEL.read(path) == models.diffusion()


def test_a_model_that_lost_our_key_says_so(path):
    edit_json(path, lambda content: content.pop("meshrates"))
    with pytest.raises(InputError, match="lost their mesh and certificate"):
        recognise(path).read_export(path)


def diffusing(mesh=None, **keys):
    species = {"A": {"diffusion": 1, "initial": 500}, **keys.pop("species", {})}
    return awkward.build(mesh or gallery.box(2, 2), species=species, **keys)


def touching_squares():
    box = gallery.box(2, 2, jitter=0)
    points = np.vstack([box.points, box.points + np.array([1, 0])])
    return Mesh(points, np.vstack([box.cells, box.cells + len(box.points)]))


REFUSALS = {
    "reactions wrong .'conversion', 'decay'": models.linear,
    "'A' and 'B' differ": lambda: diffusing(species={"B": {"diffusion": 1, "in": "left"}}),
    "no species diffuses": lambda: diffusing(species={"A": {"diffusion": 0}}),
    "evenly spaced": lambda: diffusing(time={"end": 1, "step": 0.3}),
    "one jump too many": lambda: diffusing(time={"end": 1e-3, "step": 1e-4}),
    "shares its position": lambda: diffusing(touching_squares()),
    "needs a mesh": lambda: replace(diffusing(), mesh=Mesh.single_voxel("tube")),
}


@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
@pytest.mark.parametrize("reason", REFUSALS)
def test_what_the_engine_gets_wrong_is_refused(reason, tmp_path):
    model = REFUSALS[reason]()
    with pytest.raises(InputError, match=rf"model\.smdl: .*{reason}"):
        awkward.export(MODEL, model, tmp_path / "model.smdl")
    assert list(tmp_path.iterdir()) == []


def test_a_long_output_interval_is_divided(tmp_path):
    model, path = diffusing(time={"end": 5, "step": 2.5}), tmp_path / "slow.smdl"
    assert "3 frames for each" in awkward.export(MODEL, model, path)
    settings = json.loads(path.read_text())["modelSettings"]
    assert settings["timeStep"] == settings["timestepSize"] == pytest.approx(2.5 / 3)
    assert MODEL.read(path) == model
