"""STL, as text or binary. It repeats every vertex for each triangle, so these are always merged."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import check_coordinates
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged
from meshrates.mesh.readers.parsing.shapes import TRIANGLE
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.files import decode

_HEADER_BYTES = 84  # a title, then the count of triangles
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_SOLID = re.compile(rb"\n[ \t]*solid\b(.*)")
_VERTEX = re.compile(rb"vertex(\s+\S+\s+\S+\s+\S+)")


def read(source: Source) -> RawMesh:
    count = int.from_bytes(source.binary[80:84], "little")
    is_text = source.head.lower().startswith("solid") and "\0" not in source.head
    if len(source.binary) == _HEADER_BYTES + _RECORD.itemsize * count or not is_text:
        scanner = Scanner(source.binary)
        scanner.binary(np.uint8, _HEADER_BYTES)
        solids = [("", scanner.binary(_RECORD, count)["corners"].reshape(-1, 3))]
    else:
        solids = _text_solids(source.data)
    corners = np.concatenate([points for _, points in solids])
    if not len(corners):
        raise damaged("the file has no triangles")
    triangles = np.arange(len(corners)).reshape(-1, 3)
    check_coordinates(corners.astype(np.float64), triangles, np.arange(len(triangles)))
    first = first_at_same_place(corners.astype(np.float64))
    is_first = first == triangles.ravel()
    raw = RawMesh(corners[is_first])
    handles = raw.add(TRIANGLE, (np.cumsum(is_first) - 1)[first].reshape(-1, 3))
    raw.notes.append(f"Merged the triangles' corners into {len(raw.points):,} vertices.")
    if len(solids) > 1:
        parts = np.split(handles, np.cumsum([len(points) // 3 for _, points in solids]))
        for tag, (name, _) in enumerate(solids, start=1):
            raw.group(parts[tag - 1], tag, name or None)
    return raw


def _text_solids(data: bytes) -> list[tuple[str, NDArray[Any]]]:
    data = b"\n" + data
    text = data.lower().replace(b"end solid", b" endsolid")  # of the same length as `data`
    headings = list(_SOLID.finditer(text))
    if not headings:
        raise cut_short()
    solids = []
    for heading, end in zip(headings, [*(h.start() for h in headings[1:]), None], strict=True):
        body, closed, _ = text[heading.end() : end].rpartition(b"endsolid")
        if not closed:
            raise cut_short()
        vertices = _VERTEX.findall(body)
        if len(vertices) != 3 * body.count(b"endloop"):
            raise damaged("not every facet has three vertices")
        points = Scanner(b"".join(vertices), first_line=None).floats(3 * len(vertices))
        solids.append((decode(data[slice(*heading.span(1))]).strip(), points.reshape(-1, 3)))
    return solids
