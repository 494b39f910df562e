"""Netgen's `.vol`. Materials and boundary conditions are the tags, and bring their names."""

import re

import numpy as np

from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import Scanner, columns, cut_short, damaged, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.files import decode

_KEYWORD = re.compile(rb"\n[ \t]*([a-z][a-z_0-9]+)[ \t\r]*(?=\n|\Z)")
_NAME = re.compile(rb"^[ \t]*(\d{1,9})[ \t]+(\S.*)", re.MULTILINE)

# By dimension and count of nodes.
_SHAPES = {(2, 3): shapes.TRIANGLE, (2, 6): shapes.TRIANGLE, (3, 4): shapes.TETRAHEDRON}
_SHAPES |= {(2, 4): shapes.QUADRILATERAL, (2, 8): shapes.QUADRILATERAL, (3, 10): shapes.TETRAHEDRON}
_SHAPES |= {(3, 5): shapes.PYRAMID, (3, 6): shapes.PRISM, (3, 8): shapes.HEXAHEDRON}

# By keyword: the dimension, the column of the tag, and the column of the count of nodes.
_ELEMENTS = {f"surfaceelements{ending}": (2, 1, 4) for ending in ("", "gi", "uv")}
_ELEMENTS |= {"volumeelements": (3, 0, 1)}


def read(source: Source) -> RawMesh:
    sections = _sections(source.data)
    if "points" not in sections:
        raise cut_short()
    points = columns(*_rows(sections["points"]), 3, "point")
    raw = RawMesh(points, 1 + np.arange(len(points)))
    top = sections["dimension"].count() if "dimension" in sections else 3
    names = {top: _names(sections.get("materials")), top - 1: _names(sections.get("bcnames"))}
    for keyword, scanner in sections.items():
        if keyword in _ELEMENTS:
            dimension, tag_column, count_column = _ELEMENTS[keyword]
            values, bounds = _rows(scanner)
            heads = whole(columns(values, bounds, count_column + 1, "element"))
            if (heads[:, -1] >= np.diff(bounds) - count_column).any():
                raise damaged("an element has fewer vertices than it announces")
            for count, rows in split_by(heads[:, -1]):
                if (shape := _SHAPES.get((dimension, count))) is None:
                    shape = shapes.POLYHEDRON if dimension == 3 else shapes.QUADRILATERAL
                starts = bounds[rows] + count_column + 1
                if shape is shapes.TETRAHEDRON:  # Netgen's are left-handed
                    values[starts + 1], values[starts + 2] = values[starts + 2], values[starts + 1]
                handles = raw.add_lists(values, starts, heads[rows, -1], shape, rows + 1)
                raw.group_by(handles, heads[rows, tag_column], names.get(dimension))
        elif keyword.startswith("edgesegments"):
            ends, tags = _segments(keyword, *_rows(scanner))
            raw.group_by(raw.add(shapes.SEGMENT, ends), tags, names.get(1))
    return raw


def _sections(data: bytes) -> dict[str, Scanner]:
    """The text under each keyword. What follows `endmesh` is the geometry."""
    data = data.partition(b"\nendmesh")[0]
    matches = list(_KEYWORD.finditer(data))
    ends = [match.start() for match in matches[1:]] + [len(data)]
    sections, line, counted_to = {}, 1, 0
    for match, end in zip(matches, ends, strict=False):
        line, counted_to = line + data.count(b"\n", counted_to, match.end()), match.end()
        sections[match[1].decode()] = Scanner(data[counted_to:end], comments=True, first_line=line)
    return sections


def _rows(scanner: Scanner) -> tuple[Floats, Ints]:
    count = scanner.count()
    values, bounds = scanner.rows()
    if len(bounds) - 1 != count:
        raise damaged(f"a list announces {count:,} lines, and has {len(bounds) - 1:,}")
    return values, bounds


def _segments(keyword: str, values: Floats, bounds: Ints) -> tuple[Floats, Ints]:
    if keyword.endswith("gi3"):  # the ends come first, and the edge is counted from 0
        rows = columns(values, bounds, 7, "segment")
        return rows[:, :2], 1 + whole(rows[:, 6], "a tag")
    rows = columns(values, bounds, 4, "segment")
    return rows[:, 2:], whole(rows[:, 0], "a tag")


def _names(scanner: Scanner | None) -> dict[int, str]:
    """Netgen calls whatever has no name `default`."""
    pairs = _NAME.findall(scanner.data) if scanner else []
    return {int(tag): decode(name).strip() for tag, name in pairs if name.strip() != b"default"}
