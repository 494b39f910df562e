"""Object File Format, as GAMer, Geomview and MeshLab write it."""

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, columns, cut_short, damaged, whole
from meshrates.mesh.readers.parsing.source import Source


def read(source: Source) -> RawMesh:
    scanner = Scanner(source.data, comments=True)
    keyword = scanner.peek().upper()
    if b"OFF" in keyword:
        scanner.word()
        scanner.position -= len(keyword.partition(b"OFF")[2])  # some files lack the line end
    if scanner.peek().upper() == b"BINARY":
        raise Defect("binary OFF is not supported. Save it as text, or as PLY.")
    axes = scanner.count() if scanner.data[: scanner.position].endswith(b"nOFF") else 3
    vertices, faces = scanner.count(), scanner.count()
    scanner.line()

    # Normals and colours may follow on any line, so lines are what counts.
    values, bounds = scanner.rows()
    if len(bounds) - 1 < vertices + faces:
        raise cut_short()
    if len(bounds) - 1 > vertices + faces:
        raise damaged(f"more lines follow the {vertices:,} vertices and {faces:,} faces announced")
    raw = RawMesh(columns(values, bounds[: vertices + 1], axes, "vertex"))
    starts = bounds[vertices:-1]
    lengths = whole(values[starts], "the size of a face")
    if (lengths >= np.diff(bounds[vertices:])).any():
        raise damaged("a face has fewer vertices than it announces")
    raw.add_lists(values, starts + 1, lengths)
    return raw
