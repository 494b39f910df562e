"""Medit's `.mesh` and `.meshb`, as Mmg, CGAL, FreeFEM, TetGen and Gmsh write them."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import AGAIN, Scanner, cut_short, damaged, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import group_vertices_by_arrays

_SHAPES = {"edges": shapes.SEGMENT, "triangles": shapes.TRIANGLE, "tetrahedra": shapes.TETRAHEDRON}
_SHAPES |= {"quadrilaterals": shapes.QUADRILATERAL, "quadrangles": shapes.QUADRILATERAL}
_SHAPES |= {"prisms": shapes.PRISM, "pentahedra": shapes.PRISM, "pyramids": shapes.PYRAMID}
_SHAPES |= {"hexahedra": shapes.HEXAHEDRON, "hexaedra": shapes.HEXAHEDRON}
_ELEMENTS = re.compile(rf"({'|'.join(_SHAPES)})(?:[pq]([1-4]))?")  # with their order

# A comment, a quoted text, or a keyword, which no number can be taken for.
_KEYWORD = re.compile(rb'#.*|"[^"\n]*"|(?<![^\0- ])([A-Za-z]\w\w+)')

# The binary format's codes. Each section says where the next begins, so others can be skipped.
_CODES = {3: "dimension", 4: "vertices", 5: "edges", 6: "triangles", 7: "quadrilaterals"}
_CODES |= {8: "tetrahedra", 9: "prisms", 10: "hexahedra", 49: "pyramids", 54: "end"}
_CODES |= {24: "trianglesp2", 25: "edgesp2", 27: "quadrilateralsq2", 30: "tetrahedrap2"}
_CODES |= {33: "hexahedraq2", 86: "prismsp2", 87: "pyramidsp2", 90: "trianglesp3"}
_CODES |= {91: "trianglesp4", 92: "edgesp3", 93: "edgesp4", 96: "tetrahedrap3", 97: "tetrahedrap4"}
_CODES |= {46: "polyhedra", 47: "polygons"}

# By keyword: the coordinates or the nodes of each item, and its reference, which is the tag.
_Sections = list[tuple[str, NDArray[Any], NDArray[Any]]]


def read(source: Source) -> RawMesh:
    is_binary = source.binary[:4] in (b"\1\0\0\0", b"\0\0\0\1")
    sections, is_ended = _binary(source.binary) if is_binary else _text(source.data)
    vertices = [section for section in sections if section[0] == "vertices"]
    if len(vertices) != 1:
        raise damaged(f"a Medit mesh has one list of Vertices, and this file has {len(vertices)}")
    _, points, vertex_tags = vertices[0]
    raw = RawMesh(points, 1 + np.arange(len(points)))
    for keyword, nodes, tags in sections:
        if match := _ELEMENTS.fullmatch(keyword):
            handles = raw.add(_SHAPES[match[1]], nodes, 1 + np.arange(len(nodes)))
            raw.group_by(handles, whole(tags, "a reference"))
    group_vertices_by_arrays(raw, {"medit:ref": whole(vertex_tags, "a reference")})
    if not is_ended and raw.dimension < points.shape[1]:
        raw.caution("The file lacks its End, so tetrahedra may have been cut off.", AGAIN)
    return raw


def _width(keyword: str, axes: int) -> int:
    """How many numbers come before each item's reference; 0 in a section that is not needed."""
    if keyword.startswith(("polyhedra", "polygons")):
        raise Defect("polyhedra and polygons are not supported. Mesh with tetrahedra or triangles.")
    if not (match := _ELEMENTS.fullmatch(keyword)):
        return axes if keyword == "vertices" else 0
    shape, order = _SHAPES[match[1]], int(match[2] or 1)
    if shape is shapes.PRISM:
        return math.comb(order + 2, 2) * (order + 1)
    if shape is shapes.PYRAMID:
        return sum(side**2 for side in range(order + 2))
    on_simplex = math.comb(order + shape.dimension, order)
    return on_simplex if shape.is_simplex else int((order + 1) ** shape.dimension)


def _text(data: bytes) -> tuple[_Sections, bool]:
    """Every version is read in double precision: writers state 1 and then give 17 digits."""
    scanner, axes, sections = Scanner(data, comments=True), 3, _Sections()
    while match := _KEYWORD.search(data, scanner.position):
        scanner.position, keyword = match.end(), (match[1] or b"").decode().lower()
        if keyword == "end":
            return sections, True
        if keyword == "dimension":
            axes = scanner.count()
        elif width := _width(keyword, axes):
            rows = _rows(scanner, keyword, scanner.count(), width + 1)
            sections.append((keyword, rows[:, :-1], rows[:, -1]))
    return sections, False


def _rows(scanner: Scanner, keyword: str, count: int, width: int) -> NDArray[Any]:
    """Gmsh names the order only of simplices. That of other shapes shows in the first line."""
    start, widths = scanner.position, [width]
    if keyword in _SHAPES and not _SHAPES[keyword].is_simplex:
        widths.append(max(width, len(scanner.next_line())))
    numbers = scanner.floats if keyword == "vertices" else scanner.integers
    for tried in widths:
        scanner.position = start
        rows = numbers(count * tried).reshape(count, tried)
        if scanner.peek()[:1] not in list(map(str.encode, "+-.0123456789")):
            return rows
    raise scanner.unexpected(scanner.word(), f"the end of {count:,} {keyword}")


def _binary(data: bytes) -> tuple[_Sections, bool]:
    scanner, axes, sections = Scanner(data), 3, _Sections()
    order = "<" if data[0] else ">"
    version = scanner.binary(f"{order}i4", 2)[1]
    if not 1 <= version <= 4:
        raise damaged(f"binary Medit has no version {version}")
    real, place = f"{order}f{4 if version < 2 else 8}", f"{order}i{4 if version < 3 else 8}"
    integer = f"{order}i{4 if version < 4 else 8}"
    while (keyword := _CODES.get(int(scanner.binary(f"{order}i4", 1)[0]), "")) != "end":
        following = int(scanner.binary(place, 1)[0])
        if keyword == "dimension":
            if (axes := int(scanner.binary(f"{order}i4", 1)[0])) not in (2, 3):
                raise damaged(f"the dimension is {axes}")
        elif width := _width(keyword, axes):
            row = [("item", real if keyword == "vertices" else integer, width), ("tag", integer)]
            rows = scanner.binary(np.dtype(row), int(scanner.binary(integer, 1)[0]))
            sections.append((keyword, rows["item"], rows["tag"]))
        elif scanner.position <= following <= len(data):
            scanner.position = following
        else:
            raise cut_short()
    return sections, True
