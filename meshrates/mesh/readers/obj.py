"""Wavefront OBJ, as Blender writes it. Objects, groups and materials become named groups."""

import re

import numpy as np

from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, columns, damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.files import decode

_STATEMENT = re.compile(rb"^[ \t]*(v|f|o|g|usemtl)(?!\S)([^#\n]*)", re.MULTILINE)
_DAMAGED = re.compile(rb"^[ \t]*[vf]?-?\.?\d.*", re.MULTILINE)  # numbers without their keyword


def read(source: Source) -> RawMesh:
    vertices: list[bytes] = []
    faces: list[bytes] = []
    known: list[int] = []  # how many vertices precede each face
    starts: dict[bytes, list[tuple[int, str]]] = {b"o": [], b"g": [], b"usemtl": []}
    text = re.sub(rb"\\\r?\n", b" ", source.data)
    if row := _DAMAGED.search(text):
        raise damaged(f"the line {shown(row[0].strip())} is neither a vertex nor a face")
    for keyword, rest in _STATEMENT.findall(text):
        if keyword == b"v":
            vertices.append(rest)
        elif keyword == b"f":
            faces.append(b"0 " + rest)  # so that no row is empty
            known.append(len(vertices))
        else:
            starts[keyword].append((len(faces), decode(rest).strip()))

    points = columns(*Scanner(b"\n".join(vertices), first_line=None).rows(), 3, "vertex")
    raw = RawMesh(points, 1 + np.arange(len(points)))
    values, bounds = Scanner(re.sub(rb"/\S*", b"", b"\n".join(faces)), first_line=None).rows()
    nodes, lengths = whole(values), np.diff(bounds)
    nodes = np.where(nodes < 0, nodes + 1 + np.repeat(known, lengths), nodes)  # counted backwards
    handles = raw.add_lists(nodes, bounds[:-1] + 1, lengths - 1, None, 1 + np.arange(len(faces)))
    for runs in starts.values():
        for (first, name), (stop, _) in zip(runs, [*runs[1:], (len(faces), "")], strict=False):
            if name:  # a bare `g` only ends a group
                raw.group(handles[first:stop], name=name)
    return raw
