"""Mutated files give a result or InputError, from the readers and from `audit`."""

import json
import random
import warnings
from contextlib import suppress

import numpy as np
import pytest
from scipy import io, sparse

from fixtures import gallery, models
from meshrates.api.audit import audit
from meshrates.formats.sources import recognise
from meshrates.support.errors import InputError, MeshratesWarning
from tests.adapters.urdme.files import load, write
from tests.auditing import foreign_models as foreign

ROUNDS = [40, pytest.param(400, marks=pytest.mark.slow)]
ODD_JSON = [None, -1, 0, 2**70, 1.5, float("nan"), "", "cells", [], [[]], [-1, -1], {}, True]
ODD_MATLAB = [
    *("", "text", {"a": 1.0}, np.array([1.0, "x"], dtype=object), np.zeros((0, 0))),
    *(np.ones((2, 2, 2, 2)), np.array([1j]), sparse.eye_array(3, format="csc"), np.array([True])),
]


def mutate_bytes(content, rng):
    start = rng.randrange(len(content))
    piece = rng.choice([rng.randbytes(1), b"\xff" * 4, bytes(4), b"9", b"-", b"\n", b"e999"])
    replaced = content[:start] + piece + content[start + len(piece) :]
    removed = content[:start] + content[start + rng.randrange(1, 17) :]
    return rng.choice([replaced] * 5 + [content[:start], removed])


def _slots(tree):
    for key in range(len(tree)) if isinstance(tree, list) else tree:
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from _slots(tree[key])


def mutate_json(text, rng):
    document = json.loads(text)
    holder, key = rng.choice(list(_slots(document)))
    holder[key] = rng.choice(ODD_JSON)
    if rng.random() < 0.2:
        del holder[key]
    return json.dumps(document)


def mutate_variables(variables, rng):
    holder, key = rng.choice(list(_slots(variables)))
    value = holder.pop(key)
    if (
        isinstance(value, dict)
        or value.dtype.kind not in "fi"
        or not value.size
        or rng.random() < 0.4
    ):
        if rng.random() < 0.8:
            holder[key] = rng.choice(ODD_MATLAB)
        return
    spoilt = value.astype(float)
    numbers = spoilt.data if sparse.issparse(spoilt) else spoilt.T.flat
    numbers[rng.randrange(spoilt.size)] = rng.choice([np.nan, np.inf, -1, 0, 0.5, 1e300])
    holder[key] = rng.choice([spoilt, spoilt, spoilt, value.T, value[1:], 0 * value])


def survives(action):
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MeshratesWarning)
        action()


def read_if_recognised(path):
    if (read := recognise(path).read_export) is not None:
        read(path)


@pytest.mark.parametrize("rounds", ROUNDS)
@pytest.mark.parametrize("format_name", ["urdme", "urdme-octave", "mtx"])
def test_mutated_bytes_of_exports(tmp_path, format_name, rounds):
    rng = random.Random(rounds)
    write(models.flat(2), tmp_path / "m.x", format_name)
    originals = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}
    for _ in range(rounds):
        path = rng.choice([tmp_path / "m.x", *originals])
        path.write_bytes(mutate_bytes(originals[path], rng))
        survives(lambda: read_if_recognised(tmp_path / "m.x"))
        path.write_bytes(originals[path])


@pytest.mark.parametrize("rounds", ROUNDS)
def test_mutated_fields_and_records_of_exports(tmp_path, rounds):
    rng, path = random.Random(rounds), tmp_path / "mutated.mat"
    write(models.cell(2), tmp_path / "m.mat")
    write(models.flat(2), tmp_path / "m.mtx")
    document = (tmp_path / "m.model.json").read_text()
    for _ in range(rounds):
        variables = load(tmp_path / "m.mat")
        if rng.random() < 0.5:
            mutate_variables(variables, rng)
        else:
            private = variables["umod"]["private"]["meshrates"]
            private["json"] = mutate_json(private["json"][0], rng)
        io.savemat(path, variables)
        survives(lambda: read_if_recognised(path))
        if rng.random() < 0.2:
            survives(lambda: audit(path))
        (tmp_path / "m.model.json").write_text(mutate_json(document, rng))
        survives(lambda: read_if_recognised(tmp_path / "m.mtx"))


@pytest.mark.parametrize("rounds", ROUNDS)
def test_mutated_models_of_other_tools(tmp_path, rounds):
    rng, mesh = random.Random(rounds), gallery.box(2, 4)
    stiffness, volumes = foreign.assemble(mesh)
    masks = True, foreign.on_boundary(mesh)
    matrix = foreign.interleaved(
        [foreign.clipped(stiffness, volumes, entry, entry) for entry in masks]
    )
    umod = {"D": matrix, "vol": volumes, "sd": 1.0 + masks[1], "pde": foreign.pde(mesh, [1.0, "1"])}
    io.savemat(tmp_path / "m.mat", {"umod": umod, "p": mesh.points})
    io.mmwrite(tmp_path / "m.mtx", matrix)
    path = tmp_path / "mutated"

    def examine():
        given = mesh if rng.random() < 0.4 else None
        repair = tmp_path / "out" if rng.random() < 0.2 else None
        json.dumps(audit(path, mesh=given, repair=repair).to_json(), allow_nan=False)

    for _ in range(rounds):
        if name := rng.choice(["m.mat", "m.mtx", None, None]):
            path.write_bytes(mutate_bytes((tmp_path / name).read_bytes(), rng))
        else:
            variables = load(tmp_path / "m.mat")
            mutate_variables(variables, rng)
            io.savemat(path, variables, appendmat=False)
        survives(examine)
