"""The XML format of STEPS. Compartments, patches and regions of interest become named groups."""

import re

import numpy as np

from meshrates.mesh.readers.parsing.numbering import Numbering
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import cut_short, damaged, numbers_in, shown
from meshrates.mesh.readers.parsing.shapes import POINT, TETRAHEDRON, TRIANGLE
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.containers.xmlfile import Element, parse_xml

# By shape: where its elements are, and where the lists of its groups are.
_PLACES = {
    TETRAHEDRON: ("tetrahedrons/tet", "compartments/comp/tets | */ROI[@type='2']/indices"),
    TRIANGLE: ("triangles/tri", "patches/patch/tris | */ROI[@type='1']/indices"),
    POINT: (None, "*/ROI[@type='0']/indices"),
}
_UNQUOTED_TYPE = re.compile(rb"(<ROI [^<>]*type *= *)(\d+)")  # as older releases write it


def read(source: Source) -> RawMesh:
    root = parse_xml(_UNQUOTED_TYPE.sub(rb'\1"\2"', source.data), source.path)
    node_numbers, points = _rows(root, "nodes/node", "coords", 3)
    raw = RawMesh(points, node_numbers)
    for shape, (elements, lists) in _PLACES.items():
        if elements:
            numbers, nodes = _rows(root, elements, "nodes", shape.corners)
            handles = raw.add(shape, nodes, numbers)
        else:
            numbers, handles = node_numbers, raw.add_vertices()
        numbering = Numbering(numbers, "cell")
        for listing in root.xpath(lists):
            group = listing.getparent()
            name = (group.findtext("id") or group.get("id") or "").strip()
            members = numbering.positions(numbers_in(listing.text).integers())
            if (members < 0).any():
                raise damaged(f"{shown(name)} lists {shape.plural} that the mesh does not have")
            raw.group(handles[members], name=name or f"{group.tag}{group.get('idx', '')}")
    return raw


def _rows(root: Element, path: str, child: str, width: int) -> tuple[Ints, Floats]:
    """The `idx` of each element at `path`, and the numbers in its `child`."""
    elements = root.findall(path)
    if elements and numbers_in(elements[0].getparent().get("size", "0")).count() > len(elements):
        raise cut_short()
    indices = " ".join(element.get("idx", str(k)) for k, element in enumerate(elements))
    numbers = numbers_in(indices).integers()
    values = numbers_in(
        " ".join(row.text or "" for row in root.iterfind(f"{path}/{child}"))
    ).floats()
    if len(numbers) != len(elements) or len(values) != width * len(elements):
        raise damaged(f"not every element of {path} has an index and {width} numbers in <{child}>")
    return numbers, np.reshape(values, (-1, width))
