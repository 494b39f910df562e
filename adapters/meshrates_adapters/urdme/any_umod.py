"""Anybody's URDME `umod` or PyURDME input file, for `audit`."""

import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import (
    DiscreteModel,
    Floats,
    ForeignModel,
    InputError,
    Sparse,
    Staging,
)
from meshrates_adapters.urdme import mat5
from meshrates_adapters.urdme.layout import private_fields
from meshrates_adapters.urdme.reactions import ReactionTables
from meshrates_adapters.urdme.reading import is_hdf5, load, read_document
from meshrates_adapters.urdme.values import Struct


def read(path: Path) -> ForeignModel:
    variables, name = _find_model(path)
    umod = variables if name is None else variables.struct(name)
    matrix, volumes = umod.matrix("D"), umod.vector("vol")
    size, voxels = matrix.shape[0], len(volumes)
    if matrix.shape[1] != size or not size or not voxels or size % voxels:
        raise umod.fault("D", f"square, with a multiple of vol's {voxels} rows")
    count, notes = size // voxels, []
    if name is not None and "D" in variables and not _has_copy(variables, matrix):
        notes.append(f"The variable D differs from {name}.D, which is the one examined.")
    labels = umod.vector("sd") if "sd" in umod else None
    return ForeignModel(
        matrix,
        count,
        names=_species_names(umod.struct("private"), count),
        constants=_stated_constants(umod.struct("pde"), count),
        volumes=volumes,
        labels=labels if labels is not None and len(labels) == voxels else None,
        points=_points(variables, umod, voxels),
        holds_mesh=_holds_mesh(variables, umod),
        notes=tuple(notes),
        formulas=tuple(
            entry if isinstance(entry, str) else ""
            for entry in _items(umod.struct("pde").fields.get("Dexpr"))
        ),
    )


def repair(
    source: Path, target: Path, staging: Staging, matrix: Sparse, model: DiscreteModel | None
) -> None:
    variables, name = _find_model(source)
    changes: dict[tuple[str, ...], object] = {}
    if name is not None:
        changes[name, "D"] = matrix
    if name is None or _has_copy(variables, variables.struct(name).matrix("D")):
        changes["D",] = matrix
    if model is not None:
        layout = read_document(variables)["urdme"]
        changes["umod", "private", "meshrates"] = private_fields(model, layout)
        if model.walls:  # their speeds follow the rates
            labels = variables.struct("umod").vector("sd").astype(np.int64)
            changes["umod", "ldata"] = np.stack(ReactionTables.of(model, labels).rows)
            if "data" in variables:
                changes["data",] = changes["umod", "ldata"]
        _bring_c_file(source, target, staging, layout["c_file"])
    draft = staging.draft(target)
    try:
        _copy_with(source, draft, changes)
        written = load(draft, "D" if name is None else f"{name}.D")
        intact = _has_copy(written if name is None else written.struct(name), matrix)
    except mat5.TooLarge as error:
        raise InputError(f"{target}: {error}. Save {source.name} with -v7.3 first.") from None
    except (LookupError, ValueError, RuntimeError, struct.error):
        intact = False
    if not intact:
        raise InputError(
            f"{source}: its structure is faulty, so D cannot be replaced. Save it again."
        )


def _copy_with(source: Path, draft: Path, changes: mat5.Changes) -> None:
    if is_hdf5(source):
        from meshrates_adapters.urdme import mat73

        mat73.copy_with(source, draft, changes)
    else:
        mat5.copy_with(source, draft, changes)


def _bring_c_file(source: Path, target: Path, staging: Staging, name: str) -> None:
    original, copy = (path.parent / Path(name).name for path in (source, target))
    if original.is_file() and not copy.exists():
        staging.draft(copy).write_bytes(original.read_bytes())


def _find_model(path: Path) -> tuple[Struct, str | None]:
    """The file's variables, and the name of the struct with D and vol; None if they are loose."""
    variables = load(path)

    def is_model(holder: Struct) -> bool:
        return sparse.issparse(holder.fields.get("D")) and "vol" in holder

    names = [name for name in variables.fields if is_model(variables.struct(name))]
    if "umod" in names or len(names) == 1:
        return variables, "umod" if "umod" in names else names[0]
    if is_model(variables):
        return variables, None
    if names:
        raise InputError(f"{path}: it holds several models ({', '.join(names)}). Name one umod.")
    raise InputError(
        f"{path}: it holds no URDME model, a struct or variables with a sparse D and vol. "
        "Save umod once its D is assembled."
    )


def _has_copy(variables: Struct, matrix: Sparse) -> bool:
    try:
        copy = variables.matrix("D")
    except InputError:
        return False
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(copy, p), getattr(matrix, p), equal_nan=True) for p in parts)


def _holds_mesh(variables: Struct, umod: Struct) -> bool:
    holders = (umod.struct("pde"), variables)
    return any(p in holder and t in holder for holder in holders for p, t in ("PT", "pt"))


def _points(variables: Struct, umod: Struct, voxels: int) -> Floats | None:
    """The voxels' coordinates, from the file's own mesh or from PyURDME's p."""
    mesh_points = umod.struct("pde").fields.get("P")
    for points in (getattr(mesh_points, "T", None), variables.fields.get("p")):
        table = np.asarray(points if isinstance(points, np.ndarray) else ())
        if table.dtype.kind in "fiu" and table.shape in ((voxels, 2), (voxels, 3)):
            return table.astype(np.float64)
    return None


def _species_names(private: Struct, count: int) -> tuple[str, ...]:
    """The names left by us or by URDME's parsers, whose place has moved between versions."""
    holders = [private, private.struct("rp"), private.struct("rpinl")]
    candidates = [_items(holder.fields.get("Species")) for holder in holders]
    try:
        species = json.loads(private.struct("meshrates").text("json"))["species"]
        candidates.append([entry["name"] for entry in species])
    except (LookupError, TypeError, ValueError, RecursionError):
        pass
    for names in candidates:
        if all(isinstance(name, str) for name in names) and len(set(names)) == len(names) == count:
            return tuple(names)
    return ()


def _stated_constants(pde: Struct, count: int) -> tuple[float | None, ...]:
    """The entries of Dexpr that are plain numbers. Expressions are never evaluated."""

    def number(entry: object) -> float | None:
        try:
            value = float(np.asarray(entry).item())
        except (TypeError, ValueError):
            return None
        return value if 0 <= value < math.inf else None

    entries = _items(pde.fields.get("Dexpr"))
    return tuple(map(number, entries)) if len(entries) == count else ()


def _items(cell: object) -> list[Any]:
    if isinstance(cell, np.ndarray):
        return list(cell.ravel(order="F"))
    return cell if isinstance(cell, list) else []
