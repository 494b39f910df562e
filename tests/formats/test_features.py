"""What not every format can hold is kept exactly, or refused by name."""

import json
import re
from dataclasses import replace

import pytest

import meshrates
from fixtures import gallery, models
from meshrates import InputError
from meshrates.formats.adapter import adapters
from meshrates.formats.archive import Archive, pack, unpack
from meshrates.model.discrete import FEATURES
from meshrates.simulation.checks.differences import differences


def edited(model, old, new):
    archive = pack(model)
    text = json.dumps(archive.document)
    assert old in text
    document = json.loads(text.replace(old, new, 1))
    return unpack(Archive(document, archive.arrays), [s.generator for s in model.species], "file")


def test_only_a_model_with_features_gets_the_new_version():
    assert models.stimulated().features == FEATURES
    assert [pack(make()).document["version"] for make in (models.cell, models.stimulated)] == [1, 2]


@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
@pytest.mark.parametrize("name", adapters())
def test_each_format_reads_back_equal_or_refuses_by_name(tmp_path, name):
    model, adapter = models.stimulated(), adapters()[name]
    target = tmp_path / f"model{adapter.suffixes[0]}"
    if missing := [feature for feature in FEATURES if feature not in adapter.holds]:
        with pytest.raises(InputError, match=".*".join(map(re.escape, missing))):
            meshrates.export(model, target, format=name)
        assert not list(tmp_path.iterdir())
        return
    meshrates.export(model, target, format=name)
    if adapter.read:
        assert meshrates.load(target) == model
        assert not meshrates.verify(target).problems


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"from": [0.0, 0.5]', '"from": [0.5, 0.0]'),
        ('"from": [0.0, 0.5]', '"from": [0.0]'),
        ('{"field": "wall_A"}', '{"field": "other"}'),
        ('{"field": "wall_A"}', '{"species": "A"}'),
    ],
)
def test_damaged_steps_and_walls_are_refused(old, new):
    with pytest.raises(InputError, match="damaged"):
        edited(models.stimulated(), old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"from": [0.0, 0.5]', '"from": [0.0, 0.51]'),
        ('{"field": "z"}', '{"field": "y"}'),
        ('{"field": "wall_A"}', '{"field": "wall_A_2"}'),
    ],
)
def test_the_exact_check_sees_a_changed_step_coordinate_or_wall(old, new):
    model = models.stimulated()
    assert not list(differences(model, replace(model, reactions=model.reactions[::-1])))
    assert len(list(differences(model, edited(model, old, new)))) == 1


@pytest.mark.slow
def test_crosscheck_passes_with_walls_and_steps(tmp_path):
    meshrates.export(models.stimulated(), tmp_path / "model.mtx")
    assert meshrates.crosscheck(tmp_path / "model.mtx", runs=32, jobs=1).passed


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
def test_a_sum_of_two_thousand_terms_is_written_read_and_run(tmp_path):
    model = meshrates.Model(
        gallery.box(2, 2),
        unit="um",
        species={"A": {"diffusion": 1, "initial": 50}},
        reactions=[{"equation": "A -> 0", "law": " + ".join(["0.001 * A"] * 2000)}],
    )
    targets = [tmp_path / f"model.{suffix}" for suffix in ("mtx", "mat", "xml")]
    written = meshrates.export(model, *targets, report=tmp_path / "report.html").model
    assert all(meshrates.load(target) == written for target in targets)
    rates = written.propensities(written.reactions[0], written.initial)
    assert rates == pytest.approx(2.0 * written.initial[0])
    assert meshrates.simulate(written, end=20, jobs=1).counts[-1].sum() == 0
