"""Where each part of a model goes in `umod`, and in PyURDME's top-level variables.

Values are dictionaries (structs), text, sparse matrices and arrays. Vectors become columns.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import DiscreteModel, Floats, Ints, interleave, pack
from meshrates_adapters.points import in_three_dimensions
from meshrates_adapters.urdme.c_source import c_source
from meshrates_adapters.urdme.reactions import ReactionTables

SHARED_VARIABLES = ("D", "vol", "sd", "u0", "tspan", "N", "G")
SOLVER_VARIABLES = (*SHARED_VARIABLES, "data", "p", "propensity_source")


def build_umod(tables: ReactionTables, label_names: Sequence[str], c_file: str) -> dict[str, Any]:
    """The struct that URDME runs. `c_file` is named in it only if some reaction needs it."""
    model = tables.model
    layout = {
        "version": tables.version,
        "c_file": c_file,
        **table_names(tables),
        "subdomains": list(label_names),
        "sd_sha256": label_digest(tables.labels, label_names, tables.version),
    }
    return {
        "D": interleave([species.generator for species in model.species]),
        "vol": model.volumes,
        "sd": tables.labels.astype(np.float64),
        "u0": model.initial.astype(np.float64),
        "tspan": model.times,
        **reaction_fields(tables),
        **({"propensities": c_file} if tables.compiled else {}),
        "pde": mesh_fields(model),
        "private": {"meshrates": private_fields(model, layout)},
    }


def table_names(tables: ReactionTables) -> dict[str, list[str]]:
    """The names of N's columns, and of those rows of data that the layout's version has."""
    names = {"columns": [reaction.name for reaction in tables.reactions]}
    if tables.version >= 2:
        names["ldata"] = tables.row_names()
    if tables.version >= 3:
        names["gdata_time"] = list(tables.steps)
    return names


def reaction_fields(tables: ReactionTables) -> dict[str, Any]:
    """The fields that follow from the reactions. Empty dense ones are left out."""
    fields: dict[str, Any] = {"N": tables.stoichiometry(), "G": tables.dependencies()}
    if tables.rows:
        fields["ldata"] = np.stack(tables.rows)
    if tables.steps:
        fields |= tables.time_data()
    if tables.inline:
        fields["inline_propensities"] = tables.inline_propensities()
    return fields


def private_fields(model: DiscreteModel, layout: Mapping[str, Any]) -> dict[str, Any]:
    """The archive, without the arrays that `umod` has places for."""
    archive = pack(model, urdme=layout)
    placed = {"points", "volumes", "initial", "times", archive.document["mesh"]["cells"]}
    fields: dict[str, Any] = {"json": json.dumps(archive.document)}
    for name, array in archive.arrays.items():
        if name not in placed:
            narrow = array.dtype.kind == "i" and max(array.max(), -array.min()) < 2**31
            fields[name] = array.ravel().astype(np.int32) if narrow else array.ravel()
    return fields


def solver_variables(umod: Mapping[str, Any], tables: ReactionTables) -> dict[str, Any]:
    """What PyURDME's solver reads. It demands K and `data`, but makes no use of K."""
    voxels = len(tables.labels)
    return {
        **{name: umod[name] for name in SHARED_VARIABLES},
        "data": umod.get("ldata", np.zeros((1, voxels))),
        "K": sparse.eye_array(voxels, format="csc"),
        "p": in_three_dimensions(tables.model.mesh.points),
        "propensity_source": c_source(tables),
    }


def label_digest(labels: Ints | Floats, names: object, version: int) -> str:
    """A seal on `sd` and, from layout 2 on, on the names of its labels."""
    named = b"" if version == 1 else json.dumps(names).encode()
    return hashlib.sha256(labels.astype("<f8").tobytes() + named).hexdigest()


def mesh_fields(model: DiscreteModel) -> dict[str, Any]:
    """P and T as in MATLAB's PDE Toolbox: vertices count from 1, and the last row is a tag."""
    mesh = model.mesh
    if not len(mesh.cells):
        return {"P": mesh.points.T}
    table = np.ones((len(mesh.cells), mesh.cells.shape[1] + 1))
    table[:, :-1] += mesh.cells
    for group in mesh.groups:
        if group.kind == "cells" and group.tag is not None:
            table[group.members, -1] = group.tag
    return {"P": mesh.points.T, "T": table.T}
