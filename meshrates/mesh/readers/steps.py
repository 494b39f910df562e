"""The XML format of STEPS. Compartments and patches become named groups."""

import numpy as np

from meshrates.mesh.readers.raw import Numbering, RawMesh
from meshrates.mesh.readers.scanner import cut_short, damaged, numbers_in, shown
from meshrates.mesh.readers.shapes import TETRAHEDRON, TRIANGLE
from meshrates.mesh.readers.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.xmlfile import Element, parse_xml

_KINDS = (
    (TETRAHEDRON, "tetrahedrons/tet", "compartments/comp", "tets"),
    (TRIANGLE, "triangles/tri", "patches/patch", "tris"),
)


def read(source: Source) -> RawMesh:
    root = parse_xml(source.data, source.path)
    numbers, points = _rows(root, "nodes/node", "coords", 3)
    raw = RawMesh(points, numbers)
    for shape, elements, groups, listing in _KINDS:
        numbers, nodes = _rows(root, elements, "nodes", shape.corners)
        handles, numbering = raw.add(shape, nodes, numbers), Numbering(numbers, "cell")
        for group in root.iterfind(groups):
            name = (group.findtext("id") or group.get("id") or "").strip()
            members = numbering.positions(numbers_in(group.findtext(listing)).integers())
            if (members < 0).any():
                raise damaged(f"{shown(name)} lists {shape.plural} that the mesh does not have")
            raw.group(handles[members], name=name or f"{group.tag}{group.get('idx', '')}")
    return raw


def _rows(root: Element, path: str, child: str, width: int) -> tuple[Ints, Floats]:
    """The `idx` of each element at `path`, and the numbers in its `child`."""
    elements = root.findall(path)
    if any(numbers_in(size).count() > len(elements) for size in root.xpath(f"{path}[1]/../@size")):
        raise cut_short()
    indices = " ".join(element.get("idx", str(k)) for k, element in enumerate(elements))
    numbers = numbers_in(indices).integers()
    values = numbers_in(
        " ".join(root.xpath(f"{path}/{child}/text()", smart_strings=False))
    ).floats()
    if len(numbers) != len(elements) or len(values) != width * len(elements):
        raise damaged(f"not every element of {path} has an index and {width} numbers in <{child}>")
    return numbers, np.reshape(values, (-1, width))
