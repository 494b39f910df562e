"""Writing MAT v7.3 files, which are HDF5, and replacing single values in existing ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from meshrates.formats.interface import Allowance, Mismatch, Sparse, canonical, hdf5

HEADER = b"MATLAB 7.3 MAT-file, written by meshrates, HDF5 schema 1.00 ."

_CLASSES = {"float64": "double", "int32": "int32", "int64": "int64", "uint16": "char"}
_OCTAVE_MARK = "OCTAVE_NEW_FORMAT"


def write(path: Path, variables: Mapping[str, Any], *, octave: bool) -> None:
    """With `octave`, sparse matrices also get the description that Octave needs to load them."""
    with hdf5.created(path, userblock_size=512) as file:
        for name, value in variables.items():
            _put(file, name, value, octave)
    with path.open("r+b") as stream:
        stream.write(HEADER.ljust(116) + bytes(8) + b"\x00\x02IM")


def copy_with(source: Path, target: Path, changes: Mapping[tuple[str, ...], Any]) -> None:
    """Copy a file that was read without fault, with new values at places like ("umod", "D")."""
    with hdf5.created(target, copy_of=source) as file:
        for (*structs, name), value in changes.items():
            parent = file["/" + "/".join(structs)]
            octave = _OCTAVE_MARK in parent[name].attrs
            del parent[name]
            _put(parent, name, value, octave)


def check_octave_copies(path: Path) -> None:
    """Check that Octave's own copy of each sparse matrix equals MATLAB's."""
    allowance = Allowance(path)

    def numbers(group: h5py.Group, name: str) -> Any:
        present = name in group
        return hdf5.array(hdf5.member(group, name), allowance).ravel() if present else np.zeros(0)

    with hdf5.opened(path) as file:
        for place in ("umod/D", "umod/N", "umod/G", "umod/inline_propensities/S"):
            group = hdf5.member(file, place) if place in file else None
            if group is None or "value/cidx" not in group:
                continue
            jc, ir, data = (numbers(group, name) for name in ("jc", "ir", "data"))
            rows = hdf5.attribute(group, "MATLAB_sparse")
            sizes = {"nr": [rows], "nc": [len(jc) - 1], "nz": [len(data)]}
            for theirs, ours in {"cidx": jc, "ridx": ir, "data": data, **sizes}.items():
                if not np.array_equal(ours, numbers(group, f"value/{theirs}"), equal_nan=True):
                    raise Mismatch(
                        f"{path}: Octave's copy of {place.replace('/', '.')} differs from "
                        "MATLAB's. Export it again."
                    )


def _put(parent: h5py.Group, name: str, value: Any, octave: bool) -> None:
    if isinstance(value, Mapping):
        node, matlab_class = parent.create_group(name), "struct"
        names = np.empty(len(value), dtype=h5py.vlen_dtype(np.dtype("S1")))
        for index, (field, content) in enumerate(value.items()):
            names[index] = np.frombuffer(field.encode(), "S1")
            _put(node, field, content, octave)
        node.attrs["MATLAB_fields"] = names
    elif sparse.issparse(value):
        node, matlab_class = parent.create_group(name), "double"
        _fill_sparse(node, canonical(value), octave)
    else:
        if isinstance(value, str):
            value = np.frombuffer(value.encode("utf-16-le"), "<u2")[None]
        reversed_axes = value.reshape(len(value), -1).T
        node = parent.create_dataset(name, data=reversed_axes, track_times=False)
        matlab_class = _CLASSES[value.dtype.name]
        if matlab_class == "char":
            node.attrs["MATLAB_int_decode"] = np.int32(2)
    node.attrs["MATLAB_class"] = np.bytes_(matlab_class)


def _fill_sparse(group: h5py.Group, matrix: Sparse, octave: bool) -> None:
    group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
    group["jc"] = matrix.indptr.astype(np.uint64)
    if matrix.nnz:
        group["ir"], group["data"] = matrix.indices.astype(np.uint64), matrix.data
    if not octave:
        return
    group.attrs[_OCTAVE_MARK] = np.uint8(1)
    group["type"] = np.array(b"sparse matrix", dtype="S14")
    if 0 in matrix.shape:
        group.attrs["OCTAVE_EMPTY_MATRIX"] = np.uint8(1)
        group["value"] = np.array(matrix.shape, dtype=np.int64)
        return
    value = group.create_group("value")
    value["nr"], value["nc"], value["nz"] = map(np.int64, (*matrix.shape, matrix.nnz))
    value["cidx"] = matrix.indptr.astype(np.int64)[:, None]
    value["ridx"] = matrix.indices.astype(np.int64)[:, None]
    value["data"] = matrix.data[:, None]
