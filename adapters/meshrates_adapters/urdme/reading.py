"""Reading one of our exports from the fields that the simulators read."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.formats.interface import (
    Archive,
    DiscreteModel,
    Floats,
    InputError,
    Mismatch,
    Sparse,
    load_variables,
    separate,
    unpack,
)
from meshrates_adapters.urdme.agreement import (
    check_cell_tags,
    check_reactions,
    check_solver_variables,
)
from meshrates_adapters.urdme.layout import SOLVER_VARIABLES
from meshrates_adapters.urdme.reactions import LAYOUT_VERSION
from meshrates_adapters.urdme.run_fields import check_run_fields
from meshrates_adapters.urdme.values import Struct


def holds_archive(path: Path) -> bool:
    """Whether a MAT file that another program saved has `umod.private.meshrates`."""
    try:
        return "json" in _private(load(path, "umod.private.meshrates.json"))
    except InputError:
        return False


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(128)[124:] in (b"\0\2IM", b"\2\0MI")


def load(path: Path, *names: str) -> Struct:
    return Struct(load_variables(path, names), path)


def read(path: Path) -> DiscreteModel:
    variables = load(path, "umod", *SOLVER_VARIABLES)
    umod, private = variables.struct("umod"), _private(variables)
    document, times = read_document(variables), umod.vector("tspan")
    try:
        document["arrays"]["times"]["shape"] = [len(times)]  # users may choose other times
        species, voxels = (int(size) for size in document["arrays"]["initial"]["shape"])
        cells_name, layout = str(document["mesh"]["cells"]), document["urdme"]
        layout["c_file"] = str(layout["c_file"])
    except (LookupError, TypeError, ValueError, OverflowError):
        raise private.fault("json", "a whole meshrates archive") from None
    pde = umod.struct("pde")
    arrays = {
        **private.fields,
        "volumes": umod.vector("vol"),
        "initial": _initial_counts(umod, species, voxels),
        "times": times,
        "points": pde.numbers("P").T,
    }
    if "T" in pde:
        arrays[cells_name] = pde.numbers("T")[:-1].T - 1
    model = unpack(Archive(document, arrays), _generators(umod, species, voxels), path)
    check_cell_tags(model, umod)
    tables = check_reactions(model, umod, path, layout)
    check_run_fields(umod, has_steps=bool(tables.steps))
    check_solver_variables(variables, tables)
    if is_hdf5(path):
        from meshrates_adapters.urdme.mat73 import check_octave_copies

        check_octave_copies(path)
    return model


def read_document(variables: Struct) -> dict[str, Any]:
    private = _private(variables)
    text = private.text("json")
    try:
        document: dict[str, Any] = json.loads(text)
        version = document["urdme"]["version"]
    except (LookupError, TypeError, ValueError, RecursionError):
        raise private.fault("json", "a whole meshrates archive") from None
    if version not in range(1, LAYOUT_VERSION + 1):
        raise InputError(
            f"{variables.source}: its URDME layout has version {version}. Upgrade meshrates."
        )
    return document


def _private(variables: Struct) -> Struct:
    return variables.struct("umod").struct("private").struct("meshrates")


def _initial_counts(umod: Struct, species: int, voxels: int) -> Floats:
    counts = np.atleast_3d(umod.numbers("u0"))
    if counts.ndim > 3 or counts.shape[:2] != (species, voxels) or not counts.size:
        raise umod.fault("u0", f"{species} species by {voxels} voxels")
    if counts.shape[2] > 1 and (counts != counts[:, :, :1]).any():
        raise InputError(f"{umod.source}: the replicas in umod.u0 differ. Keep one of them.")
    return counts[:, :, 0]


def _generators(umod: Struct, species: int, voxels: int) -> list[Sparse]:
    matrix, size = umod.matrix("D"), species * voxels
    if matrix.shape != (size, size):
        raise umod.fault("D", f"{size} by {size}")
    generators, conversions = separate(matrix, species)
    if conversions:
        raise Mismatch(
            f"{umod.source}: {conversions} entries of umod.D turn one species into another, "
            "which the model in it does not. Export it again."
        )
    return generators
