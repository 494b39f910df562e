"""Gmsh 4, where nodes and elements come in blocks, and groups are sets of geometric entities."""

import numpy as np

from meshrates.mesh.readers.gmsh_stream import BY_ENTITY, Names, Stream, element_type, joined_nodes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import damaged
from meshrates.mesh.readers.parsing.shapes import Shape
from meshrates.support.arrays import Floats, Ints


class Gmsh4Content:
    def __init__(self) -> None:
        self._groups: dict[tuple[int, int], list[int]] = {}  # by dimension and entity
        self._parents: dict[tuple[int, int], tuple[int, int]] = {}  # of a partition's entities
        self._partitions: dict[tuple[int, int], list[int]] = {}
        self._ghosts: set[int] = set()  # entities that repeat the cells of another partition
        self._numbers: list[Ints] = []
        self._points: list[Floats] = []
        self.partition_count: int | None = None
        self._blocks: list[tuple[Shape, int, Ints]] = []

    def read_section(self, section: str, stream: Stream) -> bool:
        if section == "Entities":
            self._read_entities(stream, partitioned=False)
        elif section == "PartitionedEntities":
            self.partition_count = stream.size()
            self._ghosts.update(stream.ints(2 * stream.size())[::2].tolist())
            self._read_entities(stream, partitioned=True)
        elif section in ("Nodes", "Elements"):
            read_block = self._read_nodes if section == "Nodes" else self._read_elements
            for _ in range(stream.sizes(4 if stream.version > 4 else 2)[0]):
                first, second, kind = stream.ints(3).tolist()
                dimension, entity = (first, second) if stream.version > 4 else (second, first)
                if not 0 <= dimension <= 3:
                    raise damaged(f"a block of {section.lower()} has dimension {dimension}")
                read_block(stream, dimension, entity, kind, stream.size())
        else:
            return False
        return True

    def partitions(self) -> set[int]:
        """The partitions whose cells have been read."""
        keys = [(shape.dimension, entity) for shape, entity, _ in self._blocks]
        owners = [self._partitions.get(key, []) for key in keys]
        return {partitions[0] for partitions in owners if len(partitions) == 1}

    def without_elements(self, dimension: int) -> list[int]:
        """The entities of the geometry that the file has no elements for."""
        keys = [(shape.dimension, entity) for shape, entity, rows in self._blocks if len(rows)]
        meshed = {self._parents.get(key, key) for key in keys}
        unmeshed = self._groups.keys() - self._parents.keys() - meshed
        return sorted(entity for of, entity in unmeshed if of == dimension)

    def assemble(self, names: Names, is_split: bool) -> RawMesh:
        raw = joined_nodes(self._numbers, self._points, is_split)
        top = max((shape.dimension for shape, _, _ in self._blocks), default=0)
        by_entity = not any(self._groups.values())
        if by_entity:
            raw.notes.append(BY_ENTITY)
        for shape, entity, rows in self._blocks:
            key = shape.dimension, entity
            if shape.dimension == top and entity in self._ghosts:
                continue
            handles = raw.add(shape, rows[:, 1:], rows[:, 0])
            dimension, parent = self._parents.get(key, key)
            if dimension != shape.dimension:
                continue  # a cut between partitions
            if by_entity and dimension > 0:
                raw.group(handles, parent)
            for tag in self._groups.get(key) or self._groups.get((dimension, parent), []):
                raw.group(handles, tag, names.get((dimension, tag)))
        return raw

    def _read_entities(self, stream: Stream, partitioned: bool) -> None:
        for dimension, count in enumerate(stream.sizes(4)):
            for _ in range(count):
                key = dimension, int(stream.ints(1)[0])
                if partitioned:
                    parent_dimension, parent = stream.ints(2).tolist()
                    self._parents[key] = parent_dimension, parent
                    self._partitions[key] = stream.ints(stream.size()).tolist()
                stream.doubles(3 if dimension == 0 and stream.version > 4 else 6)
                # A minus sign puts the entity in the group with its orientation reversed.
                self._groups[key] = np.abs(stream.ints(stream.size())).tolist()
                if dimension > 0:
                    stream.ints(stream.size())

    def _read_nodes(
        self, stream: Stream, dimension: int, _: int, parametric: int, count: int
    ) -> None:
        extra = dimension if parametric else 0
        if stream.version > 4:
            numbers = stream.sizes(count)
            points = stream.doubles(count * (3 + extra)).reshape(count, 3 + extra)[:, :3]
        else:
            numbers, points = stream.numbered_points(count, extra)
        self._numbers.append(numbers)
        self._points.append(points)

    def _read_elements(self, stream: Stream, _: int, entity: int, kind: int, count: int) -> None:
        shape, nodes = element_type(kind)
        values = (stream.sizes if stream.version > 4 else stream.ints)(count * (1 + nodes))
        self._blocks.append((shape, entity, values.reshape(count, 1 + nodes)))
