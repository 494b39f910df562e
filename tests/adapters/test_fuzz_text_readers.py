"""Damaged SBML and StochSS exports give a model or an InputError, and nothing else."""

import json
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from fixtures import models
from meshrates.support.errors import InputError, MeshratesWarning
from meshrates_adapters import textarrays
from meshrates_adapters.sbml import FLAT, SPATIAL
from meshrates_adapters.stochss import MODEL
from tests.adapters import awkward

WORDS = ["", "-1", "0", "1e999", "NaN", "2.5", "9" * 30, "x", "é", "A_0", "null", "[]", "\n"]
VALUES = [None, True, -1, 0, 2.5, 1e300, 10**30, 10**400, np.nan, "", "x", [], [[]], [1], {}]


def damage_bytes(data, rng):
    start = rng.randrange(len(data))
    stop = start + rng.choice([1, 1, 10, 1000, len(data)])
    filler = rng.choice([b"", bytes([rng.randrange(256)]), data[start:stop] * 2])
    return data[:start] + filler + data[stop:]


def damage_word(data, rng):
    start, stop = rng.choice([word.span() for word in re.finditer(rb"[\w.+-]+", data)])
    return data[:start] + rng.choice(WORDS).encode() + data[stop:]


def damage_value(content, rng):
    """Change or remove one value, at a random depth."""
    parent = content
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(VALUES)
    return content


def damaged_array(stored, rng):
    """Wrong numbers under a right checksum."""
    array = textarrays.decode_all([stored], Path(__file__))[stored.name]
    array = array.astype(rng.choice([np.int64, np.float64]))
    array[rng.randrange(len(array))] = rng.choice([-1, 0, 1000, 2**31, -(2**63), 2**62])
    return textarrays.encode(stored.name, array[: rng.choice([None, None, -1, 0])])


def damage_xml(data, rng):
    root = etree.fromstring(data)
    choice = rng.random()
    if choice < 0.35:
        section = rng.choice(list(root.iter("{*}json")))
        section.text = json.dumps(damage_value([json.loads(section.text)], rng)[0:1] or [0])[1:-1]
    elif choice < 0.7:
        array = rng.choice(list(root.iter("{*}array")))
        keys = (array.get("name"), array.get("type"), int(array.get("length")), array[0].text)
        stored = damaged_array(textarrays.TextArray(*keys), rng)
        array.attrib.update({"type": stored.type, "length": str(stored.length)})
        array[0].text = stored.text
    else:
        element, other = rng.sample(list(root.iterdescendants()), 2)
        if element.attrib and rng.random() < 0.5:
            del element.attrib[rng.choice(element.keys())]
        elif element in other.iterancestors() or rng.random() < 0.5:
            element.getparent().remove(element)
        else:
            other.append(element)
    return etree.tostring(root)


def damage_json(data, rng):
    content = json.loads(data)
    if rng.random() < 0.3:
        entry = rng.choice(content["meshrates"]["arrays"])
        entry.update(vars(damaged_array(textarrays.TextArray(**entry), rng)))
    else:
        damage_value(content["meshrates"] if rng.random() < 0.4 else content, rng)
    return json.dumps(content).encode()


CASES = {
    "sbml-spatial": (SPATIAL, lambda: models.flat(2), damage_xml),
    "sbml-flat": (FLAT, lambda: models.flat(2), damage_xml),
    "stochss-model": (MODEL, lambda: models.diffusion(2), damage_json),
}


@pytest.mark.parametrize("trials", [120, pytest.param(800, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_damage_gives_a_model_or_our_error(name, trials, tmp_path):
    adapter, make, damage_structure = CASES[name]
    path = tmp_path / "export"
    awkward.export(adapter, make(), path)
    data, refused = path.read_bytes(), 0
    for seed in range(trials):
        rng = random.Random(f"{trials} {seed}")
        damage = rng.choice([damage_bytes, damage_word, damage_structure, damage_structure])
        path.write_bytes(damage(data, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", MeshratesWarning)
            try:
                adapter.recognises(path)
                assert len(adapter.read(path).species) == 2
            except InputError as error:
                assert str(error).startswith(f"{path}: ") and str(error).count(str(path)) == 1
                refused += 1
    assert trials / 4 < refused < trials
