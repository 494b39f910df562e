"""What a reader collects: elements of every shape and the groups that they are in."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh import triangles
from meshrates.mesh.defects import Defect, counted, listed
from meshrates.mesh.mesh import Group, GroupKind, Mesh
from meshrates.mesh.readers.parsing.numbering import Numbering
from meshrates.mesh.readers.parsing.scanner import damaged, whole
from meshrates.mesh.readers.parsing.shapes import POINT, ZIGZAG, Shape, polygon
from meshrates.support.arrays import Ints
from meshrates.support.errors import warn
from meshrates.support.phrases import percent

MAX_GROUPS_PER_ELEMENT, ALWAYS_ALLOWED_MEMBERS = 100, 10**7
_COARSE_ROUNDING = 1e-3  # of the usual edge: from here on, rounding shows in the rates


class _Block(NamedTuple):
    shape: Shape
    corners: Ints
    numbers: Ints
    handles: Ints


def split_by(keys: NDArray[Any]) -> Iterator[tuple[int, Ints]]:
    """Each distinct key, in rising order, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    if len(order):
        for positions in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            yield int(keys[positions[0]]), positions


class RawMesh:
    """`add` gives each element a handle, counted from 0, by which it can be put in groups.

    Elements name their nodes by `node_numbers`, or else by position from 0.
    """

    def __init__(self, points: NDArray[Any], node_numbers: Ints | None = None) -> None:
        if points.ndim != 2 or points.shape[1] not in (1, 2, 3):
            raise damaged(f"the coordinates have shape {points.shape}, not 2 or 3 to a vertex")
        self.points = np.ascontiguousarray(points, dtype=np.float64)
        self.notes: list[str] = []
        self.always_merge = False
        self._warnings: list[str] = []
        self._is_single = points.dtype.kind == "f" and points.dtype.itemsize < 8
        if self._is_single:
            self.notes.append("Widened the coordinates from single precision.")
        self._numbers = np.arange(len(points)) if node_numbers is None else node_numbers
        self._nodes = Numbering(self._numbers)
        self._blocks: list[_Block] = []
        self._groups: dict[tuple[int | None, str | None], list[Ints]] = defaultdict(list)
        self._higher_order: set[int] = set()
        self.size = self._members = 0

    @property
    def dimension(self) -> int:
        return max((block.shape.dimension for block in self._blocks), default=0)

    def caution(self, note: str, remedy: str) -> None:
        """Note that the mesh may not be the one that was meant. It is also a warning."""
        self.notes.append(note)
        self._warnings.append(f"{note} {remedy}")

    def add(self, shape: Shape, nodes: NDArray[Any], numbers: Ints | None = None) -> Ints:
        """Add one element for each row of `nodes`. Messages call them by their `numbers`."""
        handles = np.arange(self.size, self.size + len(nodes))
        if not len(nodes):
            return handles
        if nodes.ndim != 2 or nodes.shape[1] < shape.corners:
            raise damaged(f"some {shape.plural} have too few vertices")
        numbers = handles if numbers is None else numbers
        corners = self._nodes.corners(whole(nodes[:, : shape.corners]), numbers)
        corners = corners[:, [0, 1, 3, 2]] if shape is ZIGZAG else corners
        if nodes.shape[1] > shape.corners:
            self._higher_order.add(shape.dimension)
        self._blocks.append(_Block(shape, corners, numbers, handles))
        self.size += len(nodes)
        return handles

    def add_lists(
        self,
        nodes: NDArray[Any],
        starts: Ints,
        lengths: Ints,
        shape: Shape | None = None,
        numbers: Ints | None = None,
    ) -> Ints:
        """Add the elements `nodes[start : start + length]`: polygons, unless of one `shape`."""
        if ((starts < 0) | (lengths < 1) | (lengths > len(nodes) - starts)).any():
            raise damaged("the lists of vertices do not fit the lengths given for them")
        handles = np.empty(len(starts), dtype=np.int64)
        numbers = np.arange(len(starts)) if numbers is None else numbers
        for length, rows in split_by(lengths):
            kind = shape or polygon(length)
            windows = np.lib.stride_tricks.sliding_window_view(nodes, min(length, kind.corners + 1))
            handles[rows] = self.add(kind, windows[starts[rows]], numbers[rows])
        return handles

    def add_vertices(self) -> Ints:
        """A handle for every vertex, so that vertices can be put in groups."""
        return self.add(POINT, self._numbers[:, None])

    def dimensions(self) -> Ints:
        """The dimension of the element behind each handle."""
        dimensions = np.array([block.shape.dimension for block in self._blocks], dtype=np.int8)
        return np.repeat(dimensions, [len(block.handles) for block in self._blocks])

    def corners_of(self, handles: Ints, shape: Shape) -> Ints:
        """The vertices of those among these elements that have this shape."""
        blocks = (block for block in self._blocks if block.shape == shape)
        rows = (block.corners[np.isin(block.handles, handles)] for block in blocks)
        return np.concatenate([np.empty((0, shape.corners), dtype=np.int64), *rows])

    def tagged(self, shape: Shape) -> dict[int, Ints]:
        """By tag, the vertices of the elements that have this shape."""
        found = (
            (tag, self.corners_of(np.concatenate(parts), shape))
            for (tag, _), parts in self._groups.items()
            if tag is not None
        )
        return {tag: corners for tag, corners in found if len(corners)}

    def group(self, handles: Ints, tag: int | None = None, name: str | None = None) -> None:
        self.count_members(len(handles))
        self._groups[tag, name].append(handles)

    def count_members(self, count: int) -> None:
        """A few bytes can list every element once more, so the total is bounded."""
        self._members += count
        if self._members > max(MAX_GROUPS_PER_ELEMENT * self.size, ALWAYS_ALLOWED_MEMBERS):
            raise Defect(
                f"elements are in over {MAX_GROUPS_PER_ELEMENT} groups each, which is the limit. "
                "Save the mesh with fewer sets."
            )

    def group_by(self, handles: Ints, tags: Ints, names: Mapping[int, str] | None = None) -> None:
        """Add one group for each distinct tag."""
        if tags.shape != handles.shape:
            raise damaged(f"there are {tags.size:,} tags for {len(handles):,} items")
        for tag, positions in split_by(tags):
            self.group(handles[positions], tag, (names or {}).get(tag))

    def to_mesh(self, name: str) -> tuple[Mesh, Ints]:
        """The elements of the highest dimension as cells, and the file's numbers for them."""
        self._check_shapes()
        blocks = [block for block in self._blocks if block.shape.dimension == self.dimension]
        if self.points.shape[1] == 1:
            raise Defect("the mesh is one-dimensional. Give triangles or tetrahedra.")
        if self.dimension in self._higher_order:
            self.notes.append("Kept only the corners of the higher-order cells.")
        groups = (
            *self._groups_of("cells", self.dimension),
            *self._groups_of("facets", self.dimension - 1),
            *self._groups_of("vertices", 0),
        )
        numbers = np.concatenate([block.numbers for block in blocks])
        if all(block.shape.is_simplex for block in blocks):
            cells = np.concatenate([b.corners for b in blocks]) if blocks[1:] else blocks[0].corners
        else:
            cells, origins = self._as_triangles(blocks)
            groups, numbers = triangles.inherited(groups, origins), numbers[origins]
        if self._is_single:
            self._check_rounding(cells)
        for warning in self._warnings:
            warn(f"{name}: {warning}")
        return Mesh(self.points, cells, groups=groups, name=name, notes=tuple(self.notes)), numbers

    def _as_triangles(self, blocks: list[_Block]) -> tuple[Ints, Ints]:
        """The triangles of these polygons, and the position of the polygon that each is from."""
        parts = [
            triangles.split_polygons(self.points, block.corners, block.numbers) for block in blocks
        ]
        counts = np.concatenate([np.full(len(part), part.shape[1]) for part in parts])
        cells = np.concatenate([part.reshape(-1, 3) for part in parts])
        self.notes.append(
            f"Split {counted(np.count_nonzero(counts > 1), 'polygon')} into triangles."
        )
        kept = ~triangles.repeat_a_vertex(cells)  # some writers pad a triangle to four corners
        return cells[kept], np.repeat(np.arange(len(counts)), counts)[kept]

    def _check_rounding(self, cells: Ints) -> None:
        ends = self.points[cells[:, :2]]
        edge = np.median(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)) if len(cells) else 0
        step = np.spacing(np.float32(np.abs(ends).max(initial=0)))
        if step > _COARSE_ROUNDING * edge > 0:
            self.caution(
                f"Single precision rounded the coordinates to {percent(step / edge)} of an edge.",
                "Save the mesh in double precision, or move it to the origin before saving.",
            )

    def _check_shapes(self) -> None:
        dimension = self.dimension
        if dimension < 2:
            content = "only line segments" if dimension else "no cells"
            raise Defect(
                f"the file has {counted(len(self.points), 'point')} but {content}. Save the "
                "triangles or tetrahedra too (in Gmsh: mesh in 2D or 3D, and put every surface or "
                "volume in a physical group)."
            )
        others = [
            block
            for block in self._blocks
            if block.shape.dimension == 3 and not block.shape.is_simplex
        ]
        if others:
            shapes = " and ".join(dict.fromkeys(block.shape.plural for block in others))
            numbers = np.concatenate([block.numbers for block in others])
            cells = listed("cell", numbers)
            raise Defect(f"{shapes} are not supported ({cells}). Mesh with tetrahedra only.")

    def _groups_of(self, kind: GroupKind, dimension: int) -> Iterator[Group]:
        blocks = [block for block in self._blocks if block.shape.dimension == dimension]
        blocks = [block for block in blocks if block.shape.is_simplex or kind == "cells"]
        if not blocks or not self._groups:
            return
        handles = np.concatenate([block.handles for block in blocks])
        index = np.full(self.size, -1)
        index[handles] = np.arange(len(handles))
        corners = None if kind == "cells" else np.concatenate([b.corners for b in blocks])
        for tag, name in sorted(self._groups, key=lambda key: (key[0] is None, key[0] or 0)):
            members = index[np.concatenate(self._groups[tag, name])]
            members = members[members >= 0]
            if corners is not None:
                members = corners[members] if kind == "facets" else corners[members, 0]
            if len(members):
                yield Group(kind, members, tag, name)
