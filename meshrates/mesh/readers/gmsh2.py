"""Gmsh 1 and 2, where each element carries its tags and is repeated for each group it is in."""

import numpy as np

from meshrates.mesh.readers.gmsh_stream import (
    BY_ENTITY,
    ELEMENT_TYPES,
    Names,
    Stream,
    element_type,
    joined_nodes,
    names_in,
)
from meshrates.mesh.readers.parsing.kernels import gmsh2_elements
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import Scanner, columns, cut_short, damaged, whole
from meshrates.support.arrays import Floats, Ints

_NODES_OF_TYPE = np.zeros(max(ELEMENT_TYPES) + 1, dtype=np.int64)
_NODES_OF_TYPE[list(ELEMENT_TYPES)] = [nodes for _, nodes in ELEMENT_TYPES.values()]
_DIMENSION_OF_TYPE = np.zeros_like(_NODES_OF_TYPE)
_DIMENSION_OF_TYPE[list(ELEMENT_TYPES)] = [shape.dimension for shape, _ in ELEMENT_TYPES.values()]


class Gmsh2Content:
    def __init__(self) -> None:
        self._numbers: list[Ints] = []
        self._points: list[Floats] = []
        self.partition_count: int | None = None  # which this version does not state
        self._values: Ints = np.empty(0, dtype=np.int64)
        self._elements: Ints = np.empty((4, 0), dtype=np.int64)  # as `gmsh2_elements` fills it

    def read_section(self, section: str, stream: Stream) -> bool:
        if section not in ("Nodes", "ParametricNodes", "Elements"):
            return False
        count = stream.scanner.count()
        stream.scanner.line()
        if section == "Elements":
            self._read_elements(stream, count)
        elif section == "Nodes":
            self._read_nodes(stream, count)
        else:
            for _ in range(count):  # each also has an entity, and a parameter for each dimension
                self._read_nodes(stream, 1)
                dimension = int(stream.ints(2)[0])
                stream.doubles(dimension if dimension in (1, 2) else 0)
        return True

    def partitions(self) -> set[int]:
        """The partitions whose cells have been read. An element's fourth tag is its own."""
        _, kinds, tag_counts, places = self._elements
        dimensions = _DIMENSION_OF_TYPE[kinds]
        is_placed = (tag_counts > 3) & (dimensions == dimensions.max(initial=0))
        return set(np.unique(self._values[places[is_placed] + 3]).tolist()) - {0}

    def without_elements(self, dimension: int) -> list[int]:
        """This version does not list the geometry."""
        return []

    def assemble(self, names: Names, is_split: bool) -> RawMesh:
        raw, values = joined_nodes(self._numbers, self._points, is_split), self._values
        if is_split and max(part.max(initial=0) for part in self._numbers) > len(raw.points):
            raw.caution(
                "The node numbers have gaps, so the last partitions may be missing.",
                "Put the files of all the partitions in one folder.",
            )
        numbers, kinds, tag_counts, places = self._elements
        tags = np.where(tag_counts > 0, values[places], 0)
        by_entity = len(tags) and not tags.any() and not any(tag == 0 for _, tag in names)
        if by_entity:
            tags = np.where(tag_counts > 1, values.take(places + 1, mode="clip"), 0)
            if tags.any():
                lost = " Gmsh leaves them out of version 2 under Mesh.SaveAll." if names else ""
                raw.notes.append(BY_ENTITY + lost)
            names = {}
        for kind, rows in split_by(kinds):
            shape, width = element_type(kind)
            windows = np.lib.stride_tricks.sliding_window_view(values, width)
            handles = raw.add(shape, windows[places[rows] + tag_counts[rows]], numbers[rows])
            if tag_counts.any() and (shape.dimension > 0 or not by_entity):
                raw.group_by(handles, tags[rows], names_in(names, shape.dimension))
        return raw

    def _read_nodes(self, stream: Stream, count: int) -> None:
        numbers, points = stream.numbered_points(count)
        self._numbers.append(numbers)
        self._points.append(points)

    def _read_elements(self, stream: Stream, count: int) -> None:
        scanner, start = stream.scanner, stream.scanner.position
        end = stream.end_of("Elements")
        if stream.byte_order is None:
            values = _section(scanner, end).integers()
        else:
            values = stream.ints((end - start) // 4)
        if count > len(values):
            raise cut_short()
        elements = np.full((4, count), 1, dtype=np.int64)
        found, used = gmsh2_elements(values, bool(stream.byte_order), _NODES_OF_TYPE, elements)
        if found < count:
            element_type(int(elements[1, found]))
        if found < count or used < len(values):
            raise damaged(f"the elements do not match their stated count of {count:,}")
        scanner.position = end
        if len(self._values):
            elements[3] += len(self._values)
            values, elements = (
                np.append(self._values, values),
                np.hstack([self._elements, elements]),
            )
        self._values, self._elements = values, elements


def _section(scanner: Scanner, end: int) -> Scanner:
    first_line = 1 + scanner.data.count(b"\n", 0, scanner.position)
    return Scanner(scanner.data[scanner.position : end], first_line=first_line)


def read_version_1(stream: Stream) -> RawMesh:
    """An element is its number, type, group, entity and count of nodes, then the nodes."""
    scanner = stream.scanner
    scanner.word()
    node_numbers, points = stream.numbered_points(scanner.count())
    raw = RawMesh(points, node_numbers)
    stream.expect_end("NOD")
    if (word := scanner.word()) != b"$ELM":
        raise scanner.unexpected(word, "$ELM")
    count, end = scanner.count(), scanner.data.find(b"$ENDELM")
    values, bounds = _section(scanner, end).rows()
    if end < 0 or len(bounds) - 1 != count:
        raise cut_short()
    numbers, kinds, groups, entities, _ = whole(columns(values, bounds, 5, "element")).T
    if not groups.any():
        raw.notes.append(BY_ENTITY)
    tags = groups if groups.any() else entities
    for kind, rows in split_by(kinds):
        shape, _ = element_type(kind)
        starts, lengths = bounds[rows] + 5, np.diff(bounds)[rows] - 5
        raw.group_by(raw.add_lists(values, starts, lengths, shape, numbers[rows]), tags[rows])
    return raw
