import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meshrates
from fixtures import models
from meshrates import InputError
from meshrates.formats.archive import Archive, pack, unpack


def restored(model, document):
    flat = {name: array.astype(float).ravel() for name, array in pack(model).arrays.items()}
    return unpack(Archive(document, flat), [species.generator for species in model.species], "file")


@pytest.mark.parametrize("make", models.ALL)
def test_a_model_survives_json_and_flat_doubles(make):
    document = json.loads(json.dumps(pack(make()).document, allow_nan=False))
    assert restored(make(), document) == make()


def test_a_later_version_is_refused_by_name():
    model = models.diffusion()
    with pytest.raises(InputError, match=r"file: it has format version 99.*Upgrade"):
        restored(model, pack(model).document | {"version": 99})


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from([None, "x", "cells", "times", -1, 0, 1e300, [], {}, [1], True]),
)
def test_a_damaged_document_gives_an_error_or_a_verdict(place, value):
    model = models.flat()
    document = copy.deepcopy(pack(model).document)
    choices = list(places(document))
    parent, key = choices[place % len(choices)]
    parent[key] = value
    try:
        damaged = restored(model, document)
    except InputError as error:
        assert str(error).startswith("file: ")
    else:
        assert json.dumps(meshrates.verify(damaged).to_json(), allow_nan=False)


@pytest.mark.parametrize("change", [{"tag": [[]]}, {"tag": "1"}, {"tag": 1.5}, {"name": 7}])
def test_a_group_with_a_damaged_label_is_refused(change):
    model = models.cell(2)
    document = copy.deepcopy(pack(model).document)
    document["mesh"]["groups"][0] |= change
    with pytest.raises(InputError, match="a group's tag"):
        restored(model, document)
