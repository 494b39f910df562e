"""COMSOL's text export, `.mphtxt`. Geometric entities are the tags, and selections name them."""

import re
from collections import defaultdict
from contextlib import suppress

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Ints
from meshrates.support.files import decode

_NEWEST_KNOWN = 4  # version of the class Mesh
_SHAPES = {
    "vtx": shapes.POINT,
    "edg": shapes.SEGMENT,
    "tri": shapes.TRIANGLE,
    "tet": shapes.TETRAHEDRON,
    "quad": shapes.ZIGZAG,
    "pyr": shapes.PYRAMID,
    "prism": shapes.PRISM,
    "hex": shapes.HEXAHEDRON,
}

# Objects of other classes have no stated length, so the wanted ones are found by their opening.
_GAP = rb"(?:\s|#[^\n]*\n)++"
_OBJECT = re.compile(_GAP.join([rb"\n[ \t]*0", b"0", b"1", rb"(?:4 (Mesh)|9 Selection)\b"]))
_NEXT_TYPE_OR_END = re.compile(rb"(?:%b)?(?:\d+ +[a-z]|\Z)" % _GAP)

_Entities = dict[int, list[tuple[Ints, Ints]]]  # by dimension: handles, and the entity of each


def read(source: Source) -> RawMesh:
    scanner = Scanner(source.data, comments=True)
    meshes: list[tuple[RawMesh, _Entities]] = []
    scanner.integers(2)
    tags = [_string(scanner) for _ in range(scanner.count())]
    objects = 0
    while match := _OBJECT.search(scanner.data, scanner.position):
        scanner.position = match.end()
        objects += 1
        if match[1]:
            meshes.append(_mesh(scanner))
        elif meshes:  # a selection follows its mesh
            _select(scanner, *meshes[-1])
    if not meshes:
        raise Defect("the file holds no mesh, only geometry. In COMSOL, export from the Mesh node.")
    if objects < len(tags) and not scanner.peek():
        raise cut_short()
    raw = max((raw for raw, _ in meshes), key=lambda raw: raw.dimension)
    if len(meshes) > 1:
        position = 1 + [other for other, _ in meshes].index(raw)
        note = f"The file holds {len(meshes)} meshes. Read only number {position}."
        raw.caution(note, "To use them all, form a union in COMSOL.")
    return raw


def _string(scanner: Scanner) -> str:
    """A length, a space, and that many characters or, from some writers, that many bytes."""
    length = scanner.count()
    start = scanner.position + 1
    line = scanner.data[start : start + 4 * length + 8].partition(b"\n")[0]
    text = line.decode(errors="surrogateescape")[:length].encode(errors="surrogateescape")
    if not re.match(rb"\s+#|\s*$", line[len(text) :]):
        text = line[:length]
    scanner.position = start + len(text)
    return decode(text).strip()


def _mesh(scanner: Scanner) -> tuple[RawMesh, _Entities]:
    version, axes = scanner.count(), scanner.count()
    if version <= _NEWEST_KNOWN:
        return _elements(scanner, version, axes)
    with suppress(Defect):  # a later version may still have the same layout
        raw, entities = _elements(scanner, version, axes)
        if raw.dimension > 1:
            return raw, entities
    raise Defect(
        f"version {version} of COMSOL's mesh format cannot be read. "
        "Export it for an earlier version, or as NASTRAN (.bdf)."
    )


def _elements(scanner: Scanner, version: int, axes: int) -> tuple[RawMesh, _Entities]:
    entities: _Entities = defaultdict(list)
    if not (vertices := scanner.count() if axes else 0):
        return RawMesh(np.empty((0, 3))), entities
    lowest = scanner.integer()
    points = scanner.floats(vertices * axes).reshape(vertices, axes)
    raw = RawMesh(points, lowest + np.arange(vertices))
    for _ in range(scanner.count()):
        name = _string(scanner)
        if (shape := _SHAPES.get(name.rstrip("23"))) is None:
            raise Defect(f"elements of type {shown(name)} are not supported. Use tetrahedra.")
        width, count = scanner.count(), scanner.count()
        if width < shape.corners:
            raise scanner.unexpected(str(width), f"the number of vertices of {shape.plural}")
        nodes = scanner.integers(count * width).reshape(count, width)
        handles = raw.add(shape, nodes, np.arange(count))
        if version < 4:
            _skip_parameters(scanner)
        if len(tags := scanner.integers(scanner.count())):
            entities[shape.dimension].append((handles, tags))
            if shape.dimension > 0:
                raw.group_by(handles, tags)
        if version < 4:
            _skip_sides(scanner)
    return raw, entities


def _skip_parameters(scanner: Scanner) -> None:
    """Skip the parameters line by line, since rows can be longer than announced."""
    scanner.count()
    for _ in range(scanner.count()):
        if not scanner.next_line()[0]:
            raise cut_short()


def _skip_sides(scanner: Scanner) -> None:
    """Skip the domains on either side of each element. iso2mesh announces them and writes none."""
    pairs = scanner.count()
    if not _NEXT_TYPE_OR_END.match(scanner.data, scanner.position):
        scanner.skip(2 * pairs)


def _select(scanner: Scanner, raw: RawMesh, entities: _Entities) -> None:
    scanner.count()
    label, _ = _string(scanner), _string(scanner)
    dimension = scanner.integer()
    chosen = scanner.integers(scanner.count())
    for handles, tags in entities[dimension]:
        raw.group(handles[np.isin(tags, chosen)], name=label)
