"""What `verify` cannot recompute is held by digests, and files from before them still verify."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import meshrates
from fixtures import gallery, models
from fixtures.chains import with_species
from meshrates.formats.archive import pack
from meshrates.formats.digests import EDITABLE_ARRAYS, edits_in
from meshrates.rates.methods import METHODS
from meshrates.rates.version_1 import label_problems
from tests.adapters.stored_values import changed, leaves, with_leaf
from tests.adapters.urdme.files import write
from tests.helpers import FIXTURES, run_cli


def edit_document(path, change):
    file = path.with_suffix(".model.json")
    document = json.loads(file.read_text())
    change(document)
    file.write_text(json.dumps(document))


@pytest.fixture
def export(tmp_path):
    write(models.linear(), tmp_path / "m.mtx")
    return tmp_path / "m.mtx"


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(FIXTURES / "released" / "1", tmp_path / "1") / "cell.mtx"


def certificate(document):
    return document["operators"][0]["certificate"]


EDITS = {
    "reactions[decay] was changed": lambda d: d["reactions"][1].update(rate=0.31),
    "reactions[conversion] was removed": lambda d: d["reactions"].pop(0),
    "reactions[more] was added": lambda d: d["reactions"].append(
        d["reactions"][0] | {"name": "more"}
    ),
    "the order of its parts was changed": lambda d: d["reactions"].reverse(),
    "unit was changed": lambda d: d["unit"].update(metres=1e-9),
    "operators[0].certificate was changed": lambda d: certificate(d).update(advice=["Perfect."]),
    "its digests were removed": lambda d: d.pop("digests"),
}


@pytest.mark.parametrize("finding", EDITS)
def test_an_edit_is_named_and_no_conversion_hides_it(finding, export):
    edit_document(export, EDITS[finding])
    expected = (f"It was edited after its export: {finding}.",)
    assert meshrates.verify(export).problems == expected
    with pytest.raises(meshrates.InputError, match="fails verification"):
        meshrates.export(meshrates.load(export), export.with_name("other.mat"))


def test_every_value_of_the_archive_is_covered():
    random, archive = np.random.default_rng(0), pack(models.flat(2))
    document, arrays = archive.document, archive.arrays
    assert edits_in(document, arrays) == ()
    for path, value in leaves(document):
        if path[0] != "arrays" or path[1] not in EDITABLE_ARRAYS:
            assert edits_in(with_leaf(document, path, changed(value, random)), arrays), path
    for name, array in arrays.items():
        edits = edits_in(document, arrays | {name: changed(array, random)})
        assert edits == (() if name in EDITABLE_ARRAYS else (f"arrays[{name}] was changed",))


def test_a_later_certificate_needs_digests_in_any_archive():
    document = {"version": 1, "operators": [{"certificate": {"version": 2}}]}
    assert edits_in(document, {}) == ("its digests were removed",)


def test_saving_the_json_with_another_program_is_no_edit(export):
    file = export.with_suffix(".model.json")

    def like_javascript(text):
        return int(float(text)) if float(text).is_integer() else float(text)

    document = json.loads(file.read_text(), parse_float=like_javascript)
    file.write_text(json.dumps(document | {"remark": "mine"}, sort_keys=True))
    assert meshrates.verify(export).problems == ()


def test_a_repair_does_not_certify_an_edited_reaction(export):
    edit_document(export, EDITS["reactions[decay] was changed"])
    assert "reactions[decay] was changed" in run_cli("audit", export).stdout


@pytest.mark.parametrize("label", [method for method in METHODS if method != "dmbe"])
def test_a_relabelled_method_is_caught_in_version_1(label, released):
    edit_document(released, lambda document: certificate(document).update(method=label))
    # Voronoi cells give themselves away earlier, by their volumes.
    assert ("volumes" if label == "voronoi" else "stated method") in meshrates.verify(
        released
    ).problems[0]


@pytest.mark.parametrize(("dimension", "method"), [(2, "auto"), (2, "dmbe"), (3, "gfet")])
def test_a_true_stand_in_passes_in_version_1(dimension, method):
    species = {"M": {"diffusion": "0.1 um^2/s", "in": "wall"}}
    keys = {"unit": "um", "regions": {"wall": {"boundary": True}}, "species": species}
    model = meshrates.load(meshrates.Model(gallery.box(dimension, 2), **keys), method=method)
    (operator,) = model.operators
    assert operator.certificate.method != method
    older = replace(operator, certificate=replace(operator.certificate, version=1))
    assert label_problems(model.mesh, older) == []


def test_molecules_where_a_species_has_no_volume_are_caught(released):
    model = meshrates.load(released)
    voxel = int(np.flatnonzero(model.species[2].volumes == 0)[0])
    model = with_species(model, 2, initial=np.eye(len(model.volumes), dtype=int)[voxel])
    assert meshrates.verify(model).problems == (
        f"M starts with molecules in voxel {voxel}, where it has no volume.",
    )
