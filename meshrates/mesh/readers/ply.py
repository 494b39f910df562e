"""PLY, as text or binary in either byte order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import group_by_arrays, group_vertices_by_arrays
from meshrates.support.arrays import Floats, Ints

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_TYPES |= {np.dtype(code).name: code for code in (*_TYPES.values(), "i8", "u8")}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    dtype: str
    length_dtype: str | None  # if it is a list


class _Columns(NamedTuple):
    scalars: dict[str, NDArray[Any]]
    lists: dict[str, tuple[NDArray[Any], Ints, Ints]]  # entries, starts and lengths


def read(source: Source) -> RawMesh:
    scanner = Scanner(source.data)
    order, elements = _header(scanner)
    values, bounds = (np.empty(0), np.zeros(1, dtype=np.int64)) if order else scanner.rows()
    tables = {}
    for name, count, properties in elements:
        if order:
            tables[name] = _binary_columns(scanner, count, properties)
        else:
            tables[name], bounds = _text_columns(values, bounds, count, properties), bounds[count:]

    vertices, faces = (tables.get(name, _Columns({}, {})) for name in ("vertex", "face"))
    axes = [vertices.scalars.pop(axis) for axis in "xyz" if axis in vertices.scalars]
    if len(axes) < 2:
        raise damaged("the vertices have no x and y")
    raw = RawMesh(np.column_stack(axes))
    if corners := faces.lists.get("vertex_indices") or faces.lists.get("vertex_index"):
        group_by_arrays(raw, raw.add_lists(*corners), faces.scalars)
    group_vertices_by_arrays(raw, vertices.scalars)
    return raw


def _header(scanner: Scanner) -> tuple[str, list[tuple[str, int, list[_Property]]]]:
    order, elements = "", list[tuple[str, int, list[_Property]]]()
    while (words := [word.decode("latin-1") for word in scanner.next_line()])[0] != "end_header":
        match words:
            case ["format", name, _] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count]:
                elements.append((name, Scanner(count.encode(), first_line=None).count(), []))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1][2].append(_Property(name, order + _TYPES[kind], None))
            case ["property", "list", length, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(length, "f")[0] != "f"
            ):
                elements[-1][2].append(
                    _Property(name, order + _TYPES[kind], order + _TYPES[length])
                )
            case [""]:
                raise cut_short()
            case ["format" | "element" | "property", *_]:
                raise damaged(f"the header line {shown(' '.join(words))} is not understood")
    return order, elements


def _text_columns(
    values: Floats, bounds: Ints, count: int, properties: list[_Property]
) -> _Columns:
    if count >= len(bounds):
        raise cut_short()
    columns, at, ends = _Columns({}, {}), bounds[:count], bounds[1 : count + 1]
    for name, dtype, length_dtype in properties:
        if (at >= ends).any():
            raise damaged(f"a line ends before its {shown(name)}")
        first, at = values[at], at + 1
        if length_dtype:
            lengths = whole(first, "the length of a list")
            if ((lengths < 0) | (lengths > ends - at)).any():
                raise damaged(f"a line ends within its {shown(name)}")
            columns.lists[name], at = (values, at, lengths), at + lengths
        else:
            columns.scalars[name] = first if dtype[0] == "f" else whole(first, shown(name))
    return columns


def _binary_columns(scanner: Scanner, count: int, properties: list[_Property]) -> _Columns:
    """Records are read in runs whose lists have equal lengths. For triangles that is one run."""
    runs: list[NDArray[Any]] = []
    step = count
    while count and properties:
        start, record = scanner.position, _next_record(scanner, properties)
        fitting = min(count, step, (len(scanner.data) - start) // record.itemsize)
        scanner.position = start
        run = scanner.binary(record, fitting)
        for k in (k for k, (_, _, is_list) in enumerate(properties) if is_list):
            differs = run[f"length{k}"] != run[f"length{k}"][0]
            run = run[: differs.argmax()] if differs.any() else run
        runs.append(run)
        scanner.position, count, step = start + run.nbytes, count - len(run), 2 * len(run)

    columns = _Columns({}, {})
    for k, (name, dtype, is_list) in enumerate(properties):
        entries = np.concatenate([np.empty(0, dtype), *(run[f"value{k}"].ravel() for run in runs)])
        if not is_list:
            columns.scalars[name] = entries
        elif runs:
            lengths = whole(np.concatenate([run[f"length{k}"].astype(np.int64) for run in runs]))
            columns.lists[name] = entries, np.cumsum(lengths) - lengths, lengths
    return columns


def _next_record(scanner: Scanner, properties: list[_Property]) -> np.dtype[Any]:
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for k, (_, dtype, length_dtype) in enumerate(properties):
        length = int(scanner.binary(length_dtype, 1)[0]) if length_dtype else 1
        scanner.binary(dtype, length)
        if length_dtype:
            fields.append((f"length{k}", length_dtype, ()))
        fields.append((f"value{k}", dtype, (length,)))
    return np.dtype(fields)
