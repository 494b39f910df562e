"""What all versions of Gmsh's format share: element types, and numbers as text or binary."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, whole
from meshrates.support.arrays import Floats, Ints

Names: TypeAlias = dict[tuple[int, int], str]  # of physical groups, by dimension and tag

BY_ENTITY = "The file has no physical groups, so the tags are Gmsh's elementary entities."

_NODES_BY_TYPE = {
    shapes.POINT: {15: 1},
    shapes.SEGMENT: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    shapes.TRIANGLE: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
    | {42: 28, 43: 36, 44: 45, 45: 55, 46: 66},
    shapes.TETRAHEDRON: {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16}
    | {71: 84, 72: 120, 73: 165, 74: 220, 75: 286},
    shapes.QUADRILATERAL: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12},
    shapes.HEXAHEDRON: {5: 8, 12: 27, 17: 20, 92: 64, 93: 125},
    shapes.PRISM: {6: 6, 13: 18, 18: 15, 90: 40, 91: 75},
    shapes.PYRAMID: {7: 5, 14: 14, 19: 13, 118: 30, 119: 55},
}
ELEMENT_TYPES = {
    kind: (shape, nodes) for shape, kinds in _NODES_BY_TYPE.items() for kind, nodes in kinds.items()
}


def element_type(kind: int) -> tuple[shapes.Shape, int]:
    """The shape and the number of nodes of one of Gmsh's element types."""
    if kind not in ELEMENT_TYPES:
        raise Defect(f"Gmsh element type {kind} is not supported. Use triangles or tetrahedra.")
    return ELEMENT_TYPES[kind]


def joined_nodes(numbers: list[Ints], points: list[Floats], is_split: bool) -> RawMesh:
    """The files of a partitioned mesh each repeat the nodes that they share, by the same number."""
    all_numbers = np.concatenate([np.empty(0, dtype=np.int64), *numbers])
    all_points = np.concatenate([np.empty((0, 3)), *points])
    if not is_split:
        return RawMesh(all_points, all_numbers)
    distinct, first, copy_of = np.unique(all_numbers, return_index=True, return_inverse=True)
    if not np.array_equal(all_points[first][copy_of], all_points, equal_nan=True):
        raise damaged("the partitions beside it are of different meshes")
    return RawMesh(all_points[first], distinct)


def names_in(names: Names, dimension: int) -> dict[int, str]:
    return {tag: name for (of, tag), name in names.items() if of == dimension}


@dataclass
class Stream:
    scanner: Scanner
    version: float
    byte_order: str | None = None  # None for text
    size_bytes: int = 8

    def ints(self, count: int) -> Ints:
        return self._integers("i4", count)

    def sizes(self, count: int) -> Ints:
        return self._integers(f"u{self.size_bytes}", count)

    def size(self) -> int:
        return int(self.sizes(1)[0])

    def doubles(self, count: int) -> Floats:
        if self.byte_order is None:
            return self.scanner.floats(count)
        return self.scanner.binary(f"{self.byte_order}f8", count)

    def numbered_points(self, count: int, extra: int = 0) -> tuple[Ints, Floats]:
        """Rows of a node number, three coordinates and `extra` parameters."""
        if self.byte_order is None:
            rows = self.scanner.floats(count * (4 + extra)).reshape(count, 4 + extra)
            return whole(rows[:, 0]), rows[:, 1:4]
        row = [("number", f"{self.byte_order}i4"), ("x", f"{self.byte_order}f8", 3 + extra)]
        records = self.scanner.binary(np.dtype(row), count)
        return whole(records["number"]), records["x"][:, :3]

    def rest_of(self, section: str) -> bytes:
        scanner = self.scanner
        start, end = scanner.position, self.end_of(section)
        scanner.position = end
        scanner.word()
        return scanner.data[start:end]

    def end_of(self, section: str) -> int:
        end = self.scanner.data.find(f"$End{section}".encode("latin-1"), self.scanner.position)
        if end < 0:
            raise cut_short()
        return end

    def expect_end(self, section: str) -> None:
        if (word := self.scanner.word()).lower() != f"$end{section}".lower().encode():
            raise self.scanner.unexpected(word, f"$End{section}")

    def _integers(self, binary_type: str, count: int) -> Ints:
        if self.byte_order is None:
            return self.scanner.integers(count)
        return whole(self.scanner.binary(self.byte_order + binary_type, count))
