"""TetGen's and Triangle's `.node` and `.ele`, with facet markers from `.face` or `.edge`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, columns, cut_short, damaged, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

_SHAPES = {3: shapes.TRIANGLE, 6: shapes.TRIANGLE, 4: shapes.TETRAHEDRON, 10: shapes.TETRAHEDRON}
_MOST_REGIONS = 256  # more distinct fractions than this are a coefficient, not regions


class _TetgenTable:
    """A header line of counts, the first of which is the number of rows that follow."""

    def __init__(self, source: Source, defaults: tuple[int, ...]) -> None:
        scanner = Scanner(source.data, comments=True)
        words = scanner.next_line()
        if b"BIN" in words:
            raise Defect("Chaste's binary form is not supported. Save the mesh as text.")
        counts = Scanner(b" ".join(words), first_line=None).integers().tolist()
        self._values, bounds = scanner.rows()
        if not counts or not 0 <= counts[0] < len(bounds):
            raise cut_short()
        if counts[0] < len(bounds) - 1:
            raise damaged(f"more rows follow the {counts[0]:,} that the header announces")
        if min(counts) < 0:
            raise damaged("the header has a negative count")
        self.header = (*counts[1:], *defaults[len(counts) - 1 :])[: len(defaults)]
        self._bounds = bounds
        self.width = int(np.diff(bounds).min(initial=2**31))

    def rows(self, width: int) -> Floats:
        return columns(self._values, self._bounds, width, "row")


def read(source: Source) -> RawMesh:
    with _file(source, ".node") as file:
        table = _TetgenTable(file, defaults=(3, 0, 0))
        axes, attributes, markers = table.header
        rows = table.rows(1 + axes)
        raw = RawMesh(rows[:, 1:], whole(rows[:, 0]))
        if markers and table.width > 1 + axes + attributes:
            tags = whole(table.rows(2 + axes + attributes)[:, -1], "a marker")
            raw.group_by(raw.add_vertices()[tags != 0], tags[tags != 0])
    with _file(source, ".ele") as file:
        is_quadratic = _add_cells(raw, _TetgenTable(file, defaults=(axes + 1, 0)), axes)
    suffix = ".face" if raw.dimension == 3 else ".edge"
    if raw.dimension > 1 and source.beside(source.stem + suffix):
        with _file(source, suffix) as file:
            _add_facets(raw, _TetgenTable(file, defaults=(0,)), is_quadratic)
    raw.notes.append(f"Also read {' and '.join(path.name for path in source.files[1:])}.")
    return raw


@contextmanager
def _file(source: Source, suffix: str) -> Iterator[Source]:
    """The file of the set with this suffix. Errors name it."""
    if source.suffix == suffix:
        file = source
    elif path := source.beside(source.stem + suffix):
        file = source.companion(path)
    else:
        lack = "points but no cells" if suffix == ".ele" else "cells but no points"
        raise Defect(f"the file has {lack}. Put {source.stem}{suffix} beside it.")
    try:
        yield file
    except Defect as defect:
        raise InputError(f"{file.path}: {defect}") from None


def _add_cells(raw: RawMesh, table: _TetgenTable, axes: int) -> bool:
    nodes, attributes = table.header
    shape = _SHAPES.get(nodes) if axes == 3 or nodes in (3, 6) else None
    if shape is None:
        raise Defect(f"cells with {nodes} nodes are not supported. Use triangles or tetrahedra.")
    rows = table.rows(1 + nodes + attributes)
    handles = raw.add(shape, rows[:, 1 : 1 + nodes], whole(rows[:, 0], "a cell's number"))
    if attributes:  # the region comes last
        _group_by_attribute(raw, handles, rows[:, -1])
    return nodes > shape.corners


def _group_by_attribute(raw: RawMesh, handles: Ints, values: Floats) -> None:
    if np.array_equal(values, np.round(values)):
        raw.group_by(handles, whole(values, "a region"))
    elif len(distinct := np.unique(values)) <= _MOST_REGIONS:
        for value in distinct.tolist():
            if is_whole(value):
                raw.group(handles[values == value], tag=int(value))
            else:
                raw.group(handles[values == value], name=repr(value))
    else:
        raw.notes.append("Ignored the cells' attribute, which has too many values to be a region.")


def _add_facets(raw: RawMesh, table: _TetgenTable, is_quadratic: bool) -> None:
    if not table.header[0]:
        return
    shape = shapes.SIMPLICES[raw.dimension - 1]
    has_midpoints = is_quadratic and shape == shapes.TRIANGLE and table.width >= 8
    rows = whole(table.rows(2 + (6 if has_midpoints else shape.corners)))
    rows = rows[rows[:, -1] != 0]
    raw.group_by(raw.add(shape, rows[:, 1 : 1 + shape.corners], rows[:, 0]), rows[:, -1])
