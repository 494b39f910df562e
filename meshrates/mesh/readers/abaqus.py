"""Abaqus `.inp`, as CUBIT, Gmsh and Abaqus/CAE write it. Sets and surfaces become named groups."""

import re
from collections import Counter, defaultdict

import numpy as np

from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.abaqus_deck import DeckPart, Keyword, read_parts
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.numbering import Numbering
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import damaged
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.distinct import distinct
from meshrates.support.errors import InputError

_NONE: Ints = np.empty(0, dtype=np.int64)
_FACES = {
    shapes.TETRAHEDRON: {"S1": [0, 1, 2], "S2": [0, 3, 1], "S3": [1, 3, 2], "S4": [2, 3, 0]},
    shapes.TRIANGLE: {"S1": [0, 1], "S2": [1, 2], "S3": [2, 0]},
}
_SAME_NODE = 1e-6  # of the mesh's size; CUBIT writes seven digits
_MOST_DIGITS = 18  # that always fit a 64-bit integer


def read(source: Source) -> RawMesh:
    raw = _read_deck(source)
    if included := [path.name for path in source.files[1:]]:
        raw.notes.append(f"Included {', '.join(included)}.")
    names = f"{source.stem}_tris.inp", f"{source.stem.replace('tets', 'tris')}.inp"
    if raw.dimension == 3 and (path := source.beside(*names)) and path not in source.files:
        try:
            _add_membrane(raw, _read_deck(source.companion(path)), path.name)
        except Defect as defect:
            raise InputError(f"{path}: {defect}") from None
    return raw


def _read_deck(source: Source) -> RawMesh:
    parts, model = read_parts(source)
    points = [_placed(part) for part in (*parts, model)]
    raw = RawMesh(np.concatenate(points))
    vertices = np.split(raw.add_vertices(), np.cumsum([len(block) for block in points])[:-1])
    scopes = [_Scope(raw, *pair) for pair in zip((*parts, model), vertices, strict=True)]
    instances = {scope.part.name.upper(): scope for scope in scopes[:-1]}
    for scope in scopes:
        for keyword in scope.part.sets:
            scope.define(keyword, instances)

    uses = Counter(key for scope in scopes for key in scope.sets)
    for scope in scopes:
        for key, members in scope.sets.items():
            name, handles = scope.names[key], np.concatenate(members)
            if key[0] == "NSET" and len(np.unique(handles)) == len(raw.points):
                continue  # such as CUBIT's ALLNODES
            if key not in scope.internal:
                prefix = f"{scope.part.name}." if uses[key] > 1 and scope.part.name else ""
                raw.group(handles, name=prefix + name)
        if len(parts) > 1 and scope.part.name:
            raw.group(scope.handles["ELSET"], name=scope.part.name)
    return raw


def _placed(part: DeckPart) -> Floats:
    """An instance is first shifted, then turned about an axis through two points."""
    points = np.concatenate([np.empty((0, 3)), *(points for _, points, _ in part.nodes)])
    motion = part.placement.numbers().floats() if part.placement else np.empty(0)
    if len(motion) not in (0, 2, 3, 10):
        raise damaged(f"the position of instance {part.name!r} is incomplete")
    points[:, : len(motion[:3])] += motion[:3]
    if len(motion) == 10 and motion[9]:
        origin, angle = motion[3:6], np.radians(motion[9])
        axis = (motion[6:9] - origin) / np.linalg.norm(motion[6:9] - origin)
        along = origin + np.outer((points - origin) @ axis, axis)
        across = points - along
        points = along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)
    return points


class _Scope:
    """One part's numbering of nodes and elements, and its sets, by keyword and upper-case name."""

    def __init__(self, raw: RawMesh, part: DeckPart, vertices: Ints) -> None:
        self.raw, self.part = raw, part
        self.sets: dict[tuple[str, str], list[Ints]] = defaultdict(list)
        self.names: dict[tuple[str, str], str] = {}
        self.internal: set[tuple[str, str]] = set()
        self.numbers = {
            "NSET": np.concatenate([_NONE, *(numbers for numbers, _, _ in part.nodes)]),
            "ELSET": np.concatenate([_NONE, *(rows[:, 0] for _, rows, _ in part.elements)]),
        }
        self._nodes = Numbering(self.numbers["NSET"], "node")
        for numbers, _, keyword in part.nodes:
            name = keyword.options.get("NSET") or keyword.options.get("ELSET")  # as STEPS has it
            self._extend("NSET", name, vertices[self._nodes.positions(numbers)])
        elements = [_NONE]
        for shape, rows, keyword in part.elements:
            nodes = vertices[self._nodes.corners(rows[:, 1:], rows[:, 0])]
            elements.append(raw.add(shape, nodes, rows[:, 0]))
            self._extend("ELSET", keyword.options.get("ELSET"), elements[-1])
        self.handles = {"NSET": vertices, "ELSET": np.concatenate(elements)}

    def define(self, keyword: Keyword, instances: dict[str, "_Scope"]) -> None:
        kind, options = keyword.name, keyword.options
        scope = instances.get(options.get("INSTANCE", "").upper(), self)
        if len(instances) == 1 and not self.part.elements and not self.part.nodes:
            scope = next(iter(instances.values()))
        name = options.get("NAME" if kind == "SURFACE" else kind, "")
        if kind == "SURFACE":
            handles = self._surface(keyword, scope, instances)
        elif "GENERATE" in options:
            handles = scope._generated(kind, keyword)
        elif not re.search(rb"[^\d\s,]", keyword.data):
            handles = scope._numbered(kind, keyword.numbers().integers())
        else:
            words = [word for line in keyword.fields() for word in line]
            handles = self._referred(kind, words, scope, instances)
        self._extend(kind, name, handles)
        if "INTERNAL" in options:
            self.internal.add((kind, name.upper()))

    def _extend(self, kind: str, name: str | None, handles: Ints) -> None:
        if name:
            self.raw.count_members(len(handles))
            self.names.setdefault((kind, name.upper()), name)
            self.sets[kind, name.upper()].append(handles)

    def _numbered(self, kind: str, numbers: Ints) -> Ints:
        """Sets may list beams and springs, which are not read."""
        return self.handles[kind][np.isin(self.numbers[kind], numbers)]

    def _generated(self, kind: str, keyword: Keyword) -> Ints:
        numbers, chosen = self.numbers[kind], np.zeros(len(self.numbers[kind]), dtype=bool)
        for line in keyword.fields():
            if len(line) not in (2, 3) or not all(map(_is_number, line)):
                raise damaged(f"the range after line {keyword.line} is not first, last and step")
            first, last, step = map(int, [*line, "1"][:3])
            chosen |= (
                (first <= numbers) & (numbers <= last) & ((numbers - first) % (step or 1) == 0)
            )
        return self.handles[kind][chosen]

    def _referred(
        self, kind: str, words: list[str], default: "_Scope", instances: dict[str, "_Scope"]
    ) -> Ints:
        """Each word is a number or a set's name, possibly after an instance's name and a dot."""
        found, numbers = [_NONE], defaultdict(list)
        for word in dict.fromkeys(word.upper() for word in words):
            prefix, _, rest = word.rpartition(".")
            scope, word = (instances[prefix], rest) if prefix in instances else (default, word)
            if _is_number(word):
                numbers[scope].append(int(word))
            else:
                found += scope.sets.get((kind, word)) or self.sets.get((kind, word), [])
        found += [scope._numbered(kind, np.array(own)) for scope, own in numbers.items()]
        return distinct(np.concatenate(found))

    def _surface(self, keyword: Keyword, default: "_Scope", instances: dict[str, "_Scope"]) -> Ints:
        """Lines of elements and the face of them that is meant."""
        by_face = defaultdict(list)
        if keyword.options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            for line in keyword.fields():
                by_face[line[-1].upper()].append(line[0])
        shape, handles = shapes.SIMPLICES[self.raw.dimension], [_NONE]
        for face, words in by_face.items():
            elements = self._referred("ELSET", words, default, instances)
            if corners := _FACES.get(shape, {}).get(face):
                facets = self.raw.corners_of(elements, shape)[:, corners]
                handles.append(self.raw.add(shapes.SIMPLICES[shape.dimension - 1], facets))
            elif face in ("SPOS", "SNEG"):
                handles.append(elements)
        return np.concatenate(handles)


def _is_number(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS


def _add_membrane(raw: RawMesh, membrane: RawMesh, file_name: str) -> None:
    """STEPS keeps a membrane's triangles in a second file, with nodes numbered anew."""
    if membrane.dimension != 2:
        return
    surface, _ = membrane.to_mesh(file_name)
    both = np.concatenate([raw.points, surface.points])
    triangles = first_at_same_place(both, _SAME_NODE)[len(raw.points) :][surface.cells]
    if triangles.max() >= len(raw.points):
        raw.notes.append(f"Ignored {file_name}, whose triangles are not on this mesh's vertices.")
        return
    handles = raw.add(shapes.TRIANGLE, triangles)
    groups = [(group.members, group.name) for group in surface.groups if group.kind == "cells"]
    for members, name in groups or [(np.arange(len(handles)), "membrane")]:
        raw.group(handles[members], name=name)
    raw.notes.append(f"Took the membrane triangles from {file_name}, matched by coordinates.")
