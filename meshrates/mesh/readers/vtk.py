"""Legacy VTK, up to version 5.1: unstructured grids and polygonal data, as text or binary."""

from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers import vtk_cells
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, damaged, list_starts, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import group_by_arrays, group_vertices_by_arrays
from meshrates.support.arrays import Ints

_TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8"}
_TYPES |= {f"unsigned_{name}": f"u{code[1]}" for name, code in _TYPES.items()}
_TYPES |= {f"vtktype{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}
_TYPES |= {"vtkidtype": "i4", "float": "f4", "double": "f8"}

_POLYGONAL_LISTS = {
    "VERTICES": vtk_cells.VERTICES,
    "LINES": vtk_cells.LINES,
    "POLYGONS": vtk_cells.POLYGONS,
    "TRIANGLE_STRIPS": vtk_cells.STRIPS,
}
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_COMPONENTS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}


def read(source: Source) -> RawMesh:
    file = _File(Scanner(source.data))
    while keyword := file.scanner.word().decode("latin-1").upper():
        file.read_section(keyword)
    raw = RawMesh(file.points)
    all_handles, all_origins, cells = [], [], 0
    for keyword, kind in {"CELLS": None, **_POLYGONAL_LISTS}.items():
        if keyword in file.lists:
            nodes, starts, lengths = file.lists[keyword]
            types = file.types if kind is None else np.full(len(starts), kind)
            handles, origins = vtk_cells.add_cells(raw, nodes, starts, lengths, types)
            all_handles.append(handles)
            all_origins.append(cells + origins)
            cells += len(starts)
    if cells:
        origins, arrays = np.concatenate(all_origins), file.arrays["CELL_DATA"].items()
        by_element = {name: values[origins] for name, values in arrays if len(values) == cells}
        group_by_arrays(raw, np.concatenate(all_handles), by_element)
    group_vertices_by_arrays(raw, file.arrays["POINT_DATA"])
    return raw


class _File:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.points: NDArray[Any] = np.empty((0, 3))
        self.lists: dict[str, tuple[Ints, Ints, Ints]] = {}  # nodes, starts and lengths
        self.types: Ints = np.empty(0, dtype=np.int64)
        self.arrays: dict[str, dict[str, NDArray[Any]]] = {"CELL_DATA": {}, "POINT_DATA": {}}
        self._scalars: dict[str, NDArray[Any]] = {}  # of the data section that is being read
        self._items = 0
        scanner.next_line()
        if self._rest_of_line().upper() not in (b"ASCII", b"BINARY"):  # the title may be missing
            scanner.line()
        if (encoding := scanner.word().upper()) not in (b"ASCII", b"BINARY"):
            raise scanner.unexpected(encoding, "ASCII or BINARY")
        self._is_binary = encoding == b"BINARY"

    def read_section(self, keyword: str) -> None:
        scanner = self.scanner
        if keyword == "DATASET":
            if (kind := scanner.word().upper()) not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
                raise Defect(f"a data set of type {shown(kind)} {vtk_cells.NOT_A_MESH}")
        elif keyword == "POINTS":
            self.points = self._values(3 * scanner.count(), scanner.word()).reshape(-1, 3)
        elif keyword == "CELLS" or keyword in _POLYGONAL_LISTS:
            self.lists[keyword] = self._cell_list(scanner.count(), scanner.count())
        elif keyword == "CELL_TYPES":
            self.types = whole(self._values(scanner.count(), b"int"))
        elif keyword in self.arrays:
            self._scalars, self._items = self.arrays[keyword], scanner.count()
        elif keyword == "FIELD":
            scanner.word()
            for _ in range(scanner.count()):
                self._field_array()
        elif keyword == "METADATA":
            self._skip_metadata()
        else:
            self._attribute(keyword)

    def _values(self, count: int, kind: bytes) -> NDArray[Any]:
        name = kind.decode("latin-1").lower()
        if name == "bit":
            return self._values((count + 7) // 8 if self._is_binary else count, b"char")[:0]
        if name in ("string", "utf8_string"):
            self._skip_strings(count)
            return np.empty(0)
        if name not in _TYPES:
            raise self.scanner.unexpected(kind, "a type of number")
        if self._is_binary:
            self.scanner.line()
            return self.scanner.binary(f">{_TYPES[name]}", count)
        return (self.scanner.floats if _TYPES[name][0] == "f" else self.scanner.integers)(count)

    def _cell_list(self, count: int, size: int) -> tuple[Ints, Ints, Ints]:
        scanner = self.scanner
        if scanner.peek().upper() != b"OFFSETS":
            values = whole(self._values(size, b"int"))
            bounds = list_starts(values, count)
            return values, bounds[:-1] + 1, np.diff(bounds) - 1
        scanner.word()
        bounds = whole(self._values(count, scanner.word()))
        if (word := scanner.word()).upper() != b"CONNECTIVITY":
            raise scanner.unexpected(word, "CONNECTIVITY")
        return whole(self._values(size, scanner.word())), bounds[:-1], np.diff(bounds)

    def _attribute(self, keyword: str) -> None:
        scanner = self.scanner
        colour = b"unsigned_char" if self._is_binary else b"float"
        if keyword == "SCALARS":
            name, kind = scanner.word(), scanner.word()
            components = scanner.count() if self._rest_of_line().isdigit() else 1
            if scanner.peek().upper() == b"LOOKUP_TABLE":
                scanner.skip(2)
            self._keep(name, components, self._values(components * self._items, kind))
            return
        if keyword not in (*_COMPONENTS, "COLOR_SCALARS", "LOOKUP_TABLE", "TEXTURE_COORDINATES"):
            raise scanner.unexpected(keyword, "a VTK keyword")
        scanner.word()
        if keyword == "LOOKUP_TABLE":
            self._values(4 * scanner.count(), colour)
        else:
            size = self._items * (_COMPONENTS.get(keyword) or scanner.count())
            self._values(size, colour if keyword == "COLOR_SCALARS" else scanner.word())

    def _field_array(self) -> None:
        scanner = self.scanner
        if (name := scanner.word()) == b"METADATA":
            self._skip_metadata()
            name = scanner.word()
        if name != b"NULL_ARRAY":
            components = scanner.count()
            self._keep(name, components, self._values(components * scanner.count(), scanner.word()))

    def _keep(self, name: bytes, components: int, values: NDArray[Any]) -> None:
        if components == 1:
            self._scalars[unquote(name.decode(errors="replace"))] = values

    def _rest_of_line(self) -> bytes:
        position, rest = self.scanner.position, self.scanner.line()
        self.scanner.position = position
        return rest

    def _skip_metadata(self) -> None:
        self.scanner.line()
        while self.scanner.line():
            pass

    def _skip_strings(self, count: int) -> None:
        """In binary, a string follows its length, whose two top bits tell that number's size."""
        scanner = self.scanner
        if count > len(scanner.data) - scanner.position:
            raise damaged("an array of strings is longer than the file")
        scanner.line()
        for _ in range(count):
            if self._is_binary:
                first = int(scanner.binary(np.uint8, 1)[0])
                rest = scanner.binary(np.uint8, (7, 3, 1, 0)[first >> 6]).tobytes()
                scanner.binary(np.uint8, int.from_bytes(bytes([first & 63]) + rest))
            else:
                scanner.line()
