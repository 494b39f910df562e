"""Our own exports: the generator in the named file, and the rest of the model beside it."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import (
    Archive,
    DiscreteModel,
    Floats,
    InputError,
    Mismatch,
    Staging,
    interleave,
    pack,
    read_text,
    separate,
    unpack,
)
from meshrates_adapters.mtx import SIGNATURE, document_path, matrix_market

LAYOUT_VERSION = 1

_COMMENTS = {
    "points": "The coordinates of each voxel.",
    "cells": "The vertices of each cell, counted from 1.",
    "volumes": "The volume of each voxel.",
    "initial": "The initial count of each species (row) in each voxel (column).",
    "times": "The output times.",
    "arrays": "The arrays that mtx.joined lists in the JSON file, end to end, each row by row.",
}


def write(model: DiscreteModel, target: Path, staging: Staging) -> list[str]:
    check_not_a_companion(target)
    matrix = interleave([species.generator for species in model.species])
    comment = (
        f" {SIGNATURE}. Entry (i, j) is the rate per molecule from j to i.\n"
        f" Species: {len(model.species)}. Counting from 0, index = voxel * species count + species."
    )
    matrix_market.write(staging.draft(target), matrix, comment)
    archive = pack(model)
    rest = dict(archive.arrays)
    tables = {name: rest.pop(name) for name in ("points", "volumes", "initial", "times")}
    if (cells := rest.pop(archive.document["mesh"]["cells"], None)) is not None:
        tables["cells"] = cells + 1
    if rest:
        tables["arrays"] = np.concatenate([array.ravel() for array in rest.values()], dtype=float)
    for name, table in tables.items():
        draft = staging.draft(_beside(target, name))
        matrix_market.write(draft, table.reshape(len(table), -1), f" {_COMMENTS[name]}")
    document = {**archive.document, "mtx": {"version": LAYOUT_VERSION, "joined": list(rest)}}
    staging.draft(document_path(target)).write_bytes(json.dumps(document, indent=1).encode())
    return [
        "It holds the generator D (column = from): mean counts obey du/dt = D u.",
        f"The rest of the model is in {document_path(target).name} and {target.stem}.*.mtx.",
    ]


def read(path: Path) -> DiscreteModel:
    matrix, source = matrix_market.read(path), _present(document_path(path), path)
    text = read_text(source)
    try:
        document = json.loads(text)
        if (version := document["mtx"]["version"]) != LAYOUT_VERSION:
            raise InputError(f"{source}: its layout has version {version}. Upgrade meshrates.")
        species, voxels = (int(size) for size in document["arrays"]["initial"]["shape"])
        arrays = _arrays(document, path)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(f"{source}: it is incomplete or damaged. Export it again.") from None
    if min(species, voxels) < 1 or matrix.shape != (species * voxels,) * 2:
        raise InputError(
            f"{path}: its size does not fit the {species} species and {voxels} voxels of "
            f"{source.name}. Export it again."
        )
    generators, conversions = separate(matrix, species)
    if conversions:
        raise Mismatch(
            f"{path}: {conversions} entries turn one species into another, which the model in "
            f"{source.name} does not. Export it again."
        )
    return unpack(Archive(document, arrays), generators, path)


def check_not_a_companion(target: Path) -> None:
    """Refuse a name such as m.volumes.mtx, if it belongs to an export m.mtx."""
    owner, _, part = target.stem.rpartition(".")
    main = target.with_name(f"{owner}.mtx")
    if part in _COMMENTS and target == _beside(main, part) and document_path(main).exists():
        raise InputError(f"{target}: this is part of the export {main.name}. Choose another name.")


def read_table(path: Path, name: str) -> Floats:
    source = _present(_beside(path, name), path)
    table = matrix_market.read(source)
    if sparse.issparse(table):
        raise InputError(f"{source}: it should be in array form. Export it again.")
    return np.asarray(table)


def _arrays(document: dict[str, Any], path: Path) -> dict[str, Floats]:
    arrays = {name: read_table(path, name) for name in ("points", "volumes", "initial", "times")}
    document["arrays"]["times"]["shape"] = [arrays["times"].size]  # users may choose other times
    sizes = {
        name: math.prod(map(int, entry["shape"])) for name, entry in document["arrays"].items()
    }
    if sizes[cells := document["mesh"]["cells"]]:
        arrays[cells] = read_table(path, "cells") - 1
    if joined := document["mtx"]["joined"]:
        ends = np.cumsum([sizes[name] for name in joined])
        pieces = np.split(read_table(path, "arrays").ravel(), ends[:-1])
        arrays.update(zip(joined, pieces, strict=True))
    return arrays


def _beside(path: Path, name: str) -> Path:
    return path.with_name(f"{path.stem}.{name}.mtx")


def _present(companion: Path, path: Path) -> Path:
    if not companion.exists():
        raise InputError(f"{path}: {companion.name} is not beside it. Keep its files together.")
    return companion
