"""Change any one stored value: `verify` fails, or docs/formats.md lists the field as editable."""

import re
import warnings

import numpy as np
import pytest

import meshrates
from fixtures import models
from meshrates.formats.adapter import adapters
from tests.adapters.stored_values import stored_values
from tests.adapters.urdme.files import write
from tests.helpers import ROOT

SAMPLED = 8  # of the fields of the archive's document, which test_digests.py goes through in full


def editable_names(format_name):
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\|(.*?)\|(.*)", page.split("## Editing an export")[1], re.MULTILINE)
    family = format_name.partition("-")[0]
    cells = [names for formats, names in rows if {format_name, family} & set(quoted(formats))]
    return quoted(" ".join(cells))


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def verifies(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", meshrates.MeshratesWarning)
        try:
            return not meshrates.verify(path).problems
        except meshrates.InputError:
            return False


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
@pytest.mark.parametrize("name", [name for name, adapter in adapters().items() if adapter.read])
def test_a_changed_value_fails_unless_it_is_listed_as_editable(name, tmp_path):
    random, path = np.random.default_rng(0), tmp_path / f"NAME{adapters()[name].suffixes[0]}"
    write(models.diffusion() if name == "stochss-model" else models.cell(2), path, name)
    originals = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}
    changes = {}
    for file in originals:
        for field, change in stored_values(file, random):
            changes.setdefault(field, []).append(change)
    start = next(field[:-1] for field in changes if field[-1] == "format")
    keys = [field for field in changes if field[: len(start)] == start]
    skipped = {keys[index] for index in random.permutation(len(keys))[SAMPLED:]}
    editable, unseen = editable_names(name), []
    for field, options in changes.items():
        place = f"/{'/'.join(field)}/"
        if field in skipped or any(f"/{listed}/" in place for listed in editable):
            continue
        options[random.integers(len(options))]()
        if verifies(path):
            unseen.append(place)
        for file, content in originals.items():
            file.write_bytes(content)
    assert len(changes) > 100
    assert verifies(path)
    assert not unseen, " ".join(unseen)
