"""Checks that all the simulators would read agrees with the model that we read.

Rate laws cannot be recovered from C, so the reactions come from the archive. These checks
rebuild the tables and the C code from them, and compare.
"""

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import DiscreteModel, InputError, Mismatch, warn
from meshrates_adapters.points import in_three_dimensions
from meshrates_adapters.urdme.c_source import c_source
from meshrates_adapters.urdme.c_tokens import same_code
from meshrates_adapters.urdme.layout import (
    SHARED_VARIABLES,
    label_digest,
    mesh_fields,
    reaction_fields,
    table_names,
)
from meshrates_adapters.urdme.reactions import ReactionTables, layout_for
from meshrates_adapters.urdme.values import Struct

_MODEL = "the model stored with it"
_VECTORS = ("vol", "sd", "tspan", "data_time")  # the solvers take these as rows or as columns


def check_reactions(
    model: DiscreteModel, umod: Struct, path: Path, layout: Mapping[str, Any]
) -> ReactionTables:
    labels = umod.vector("sd")
    in_range = ((labels >= 1) & (labels <= len(labels))).all()
    digest = label_digest(labels, layout.get("subdomains"), layout["version"])
    if digest != layout.get("sd_sha256") or labels.shape != model.volumes.shape or not in_range:
        raise _mismatch(umod, "sd", _MODEL)
    if max(layout["version"], 2) != layout_for(model):
        raise _mismatch(umod, "private.meshrates.json", _MODEL, " in urdme.version")
    tables = ReactionTables.of(model, labels.astype(np.int64), layout["version"])
    expected = reaction_fields(tables)
    for name in ("N", "G", "ldata", *(("data_time", "gdata_time") if tables.steps else ())):
        _compare(umod, name, expected.get(name), _MODEL)
    inline = expected.get("inline_propensities", {})
    for name in ("K", "I", "S"):
        _compare(umod.struct("inline_propensities"), name, inline.get(name), _MODEL)
    _check_c_file(umod, tables, path, layout["c_file"])
    for key, names in table_names(tables).items():
        if layout.get(key) != names:
            raise _mismatch(umod, "private.meshrates.json", _MODEL, f" in urdme.{key}")
    return tables


def check_cell_tags(model: DiscreteModel, umod: Struct) -> None:
    """The rest of T was read as the model's cells."""
    _compare(umod.struct("pde"), "T", mesh_fields(model).get("T"), _MODEL)


def check_solver_variables(variables: Struct, tables: ReactionTables) -> None:
    """Check PyURDME's copies, as far as they were kept when the file was last saved."""
    umod = variables.struct("umod")
    copies = {name: (umod.fields[name], f"umod.{name}") for name in SHARED_VARIABLES}
    copies["p"] = in_three_dimensions(tables.model.mesh.points), "umod.pde.P"
    unused = np.zeros((1, len(tables.labels)))
    copies["data"] = umod.fields["ldata"] if tables.rows else unused, "umod.ldata"
    for name, (expected, origin) in copies.items():
        if name in variables.fields:
            _compare(variables, name, expected, origin)
    name = "propensity_source"
    if name in variables and not same_code(variables.text(name), c_source(tables)):
        raise _mismatch(variables, name, _MODEL)


def _check_c_file(umod: Struct, tables: ReactionTables, path: Path, c_file: str) -> None:
    if "propensities" not in umod:
        if tables.compiled:
            raise _mismatch(umod, "propensities", _MODEL, ": it names no C file")
        return
    name = umod.text("propensities")
    beside = path.parent / (name if "." in name else f"{name}.c")  # URDME's own rule
    try:
        present = beside.is_file()
    except OSError:
        present = False
    if present and not same_code(_as_compiled(beside), c_source(tables)):
        raise Mismatch(f"{beside}: its code differs from the reactions in {path}. Export it again.")
    if not present and name != c_file:
        raise _mismatch(umod, "propensities", _MODEL, f": {name!r} is not beside it")
    if not present:
        warn(f"{path}: {name} is not beside it, so it was not checked. URDME needs that file.")


def _as_compiled(path: Path) -> str:
    """The bytes that a compiler sees. It skips UTF-8's mark, and cannot read UTF-16."""
    try:
        return path.read_bytes().removeprefix(codecs.BOM_UTF8).decode("latin-1")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _compare(holder: Struct, name: str, expected: Any, origin: str) -> None:
    """Raise Mismatch unless a field is as `expected`, which is None for absent or empty."""
    if expected is None or name not in holder:
        found = holder.fields.get(name)
        if expected is not None or (name in holder and 0 not in getattr(found, "shape", ())):
            raise _mismatch(holder, name, origin, ": it was added or removed")
        return
    actual = holder.matrix(name) if sparse.issparse(expected) else holder.numbers(name)
    if name in _VECTORS:
        actual, expected = np.squeeze(actual), np.squeeze(expected)
    if actual.shape != expected.shape:
        raise _mismatch(holder, name, origin, " in its size")
    if (difference := _first_difference(actual, expected)) is not None:
        raise _mismatch(holder, name, origin, difference)


def _first_difference(actual: Any, expected: Any) -> str | None:
    """Where two arrays first differ, with MATLAB's indices. A NaN in both is no difference."""
    if not sparse.issparse(actual):
        actual, expected = np.atleast_1d(actual, expected)
    places = (actual != expected).nonzero()
    if not len(places[0]):
        return None
    left, right = actual[places], expected[places]
    for index in np.flatnonzero(~(np.isnan(left) & np.isnan(right)))[:1]:
        place = ", ".join(str(axis[index] + 1) for axis in places)
        return f" at ({place}): {float(left[index])!r} against {float(right[index])!r}"
    return None


def _mismatch(holder: Struct, name: str, origin: str, detail: str = "") -> Mismatch:
    subject = f"{holder.prefix}{name}" if holder.prefix else f"PyURDME's variable {name}"
    return Mismatch(f"{holder.source}: {subject} differs from {origin}{detail}. Export it again.")
