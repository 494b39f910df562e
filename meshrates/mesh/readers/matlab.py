"""Tables of points and cells in a MAT file: loose, in `umod.pde`, or in any other struct."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh import topology
from meshrates.mesh.defects import Defect
from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import (
    group_by_arrays,
    group_vertices_by_arrays,
    is_named_as_tags,
)
from meshrates.support.arrays import Ints
from meshrates.support.containers.matfile import Opaque, load_variables

_URDME_PLACES = ("umod.pde", "umod.sd")

# Names in either case, in order of preference: those of PDE Toolbox, DistMesh, iso2mesh,
# `triangulation`, `patch` and gptoolbox.
_POINTS = (
    *("p", "node", "nodes", "points", "vertices", "vertex", "verts", "coordinates", "coords"),
    *("pts", "pnt", "pos", "xyz", "no", "v", "x"),
)
_CELLS = (
    *("t", "elem", "elems", "element", "elements", "tet", "tets", "tetra", "tetrahedra", "el"),
    *("cells", "connectivitylist", "connectivity"),
)
_FACES = ("face", "faces", "tri", "tris", "triangles", "fc", "f")
_TAGS = ("tissue", "elemprop")  # of FieldTrip and iso2mesh, beside the names that any format has
_FEW = 8  # points, whose x may be 1, 2, 3, ... by chance

# By the numbers to a cell: the shape, and its nodes. A further number is the subdomain.
_WIDTHS = {3: (shapes.TRIANGLE, 3), 6: (shapes.TRIANGLE, 6), 7: (shapes.TRIANGLE, 6)}
_WIDTHS |= {5: (shapes.TETRAHEDRON, 4), 10: (shapes.TETRAHEDRON, 10), 11: (shapes.TETRAHEDRON, 10)}


class _TablePair(NamedTuple):
    """Two tables that may be a mesh, turned to have one row for each item."""

    place: str
    fields: Mapping[str, Any]
    names: tuple[str, str]
    points: NDArray[Any]
    cells: NDArray[Any]
    is_numbered: bool = False  # whether a first column that counts the rows was left out

    @property
    def first_vertex(self) -> int:
        """Tables that were saved from Python count from 0."""
        return (
            0 if self.cells[:, :3].min() == 0 and self.cells[:, :3].max() < len(self.points) else 1
        )

    @property
    def fits(self) -> bool:
        corners = self.cells[:, :3] - float(self.first_vertex)
        is_vertex = is_whole(corners) & (corners >= 0) & (corners < len(self.points))
        return bool(is_vertex.all() and (corners[0] != np.roll(corners[0], 1)).all())


def read(source: Source) -> RawMesh:
    if source.zipped:
        raise Defect("a MAT file is compressed already. Unpack this one with gunzip.")
    variables = load_variables(source.path, (*"PETpet", *_URDME_PLACES))
    if not any(layout.place for layout in _layouts(variables)):  # an umod is large, and enough
        variables = load_variables(source.path)
    layouts = list(_layouts(variables))
    if not layouts:
        raise _no_mesh(variables)
    layout = next((layout for layout in layouts if layout.fits), layouts[0])
    raw = RawMesh(layout.points[:, :3], layout.first_vertex + np.arange(len(layout.points)))
    _add_cells(raw, layout)
    _add_facets(raw, layout)
    tags = _tag_tables(layout).items()
    at_vertices = {name: table for name, table in tags if table.size != len(layout.cells)}
    others = [other.place for other in layouts if other.place != layout.place and other.fits]
    if others and not layout.place.startswith("umod."):
        raw.caution(
            f"The file holds another mesh, in {others[0][:-1]}, which was not read.",
            "To use that one, save it alone.",
        )
    if layout.place == "umod.pde.":
        labels = variables["umod"].get("sd")
        if _is_table(labels) and labels.size == len(raw.points):
            at_vertices = {}
            raw.group_by(raw.add_vertices(), whole(labels.ravel(), "an entry of umod.sd"))
            raw.notes.append("Took the vertex tags from umod.sd.")
    group_vertices_by_arrays(raw, at_vertices)
    if "".join(layout.names).lower() != "pt":
        tables = " and ".join(layout.place + name for name in layout.names)
        raw.notes.append(f"Took the mesh from {tables}.")
    elif layout.place:
        raw.notes.append(f"Took the mesh from {layout.place[:-1]}.")
    if layout.is_numbered:
        raw.notes.append("Left out the column that numbers the rows.")
    elif len(raw.points) > _FEW and _counts_rows(raw.points) and raw.points[:, 2:].any():
        raw.caution("Took 1, 2, 3, ... for x.", "If that column numbers the points, remove it.")
    if layout.first_vertex == 0:
        raw.notes.append("Counted the vertices from 0.")
    return raw


def _no_mesh(variables: Mapping[str, Any]) -> Defect:
    if any(isinstance(value, Opaque) for value in variables.values()):
        return Defect(
            "the file has no mesh but perhaps in an object, which only MATLAB can open. Save its "
            "tables as variables: Points and ConnectivityList, or Nodes and Elements."
        )
    if (points := _named(variables, _POINTS)) and (cells := _named(variables, _CELLS + _FACES)):
        sizes = [
            "{} ({} by {})".format(name, *variables[name].shape) for name in (points[0], cells[0])
        ]
        return Defect(
            f"{' and '.join(sizes)} make no mesh. Save 2 or 3 coordinates for each point, and "
            "for each cell the positions of its 3 or 4 points in that table, then any label."
        )
    content = "points but no cells" if _named(variables, _POINTS[:5]) else "no mesh"
    return Defect(
        f"the file has {content}: it needs tables such as P and T, node and elem, or vertices and "
        "faces. Save them with it, or name the mesh that the model was made from."
    )


def _is_table(value: Any) -> bool:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    return is_numeric and value.ndim == 2 and value.size > 0


def _named(fields: Mapping[str, Any], names: tuple[str, ...]) -> list[str]:
    found = [name for name in fields if name.lower() in names and _is_table(fields[name])]
    return sorted(found, key=lambda name: (names.index(name.lower()), name))


def _layouts(fields: Mapping[str, Any], place: str = "") -> Iterator[_TablePair]:
    """Each pair of tables with the right names and shapes, the likeliest first."""
    if isinstance(umod := fields.get("umod"), dict):
        yield from _layouts(umod, f"{place}umod.")
    tables = {name: fields[name] for name in _named(fields, _POINTS)} | _joined_axes(fields)
    for cells, points in itertools.product(_named(fields, _CELLS + _FACES), tables):
        # PDE Toolbox has a column for each item, and most others a row.
        usual = points in ("P", "p", "Nodes")
        for turns in (
            (usual, usual),
            (not usual, not usual),
            (usual, not usual),
            (not usual, usual),
        ):
            pair = (tables[points], fields[cells])
            rows, corners = (
                table.T if turn else table for table, turn in zip(pair, turns, strict=True)
            )
            size = rows.size + corners.size
            rows, corners = _without_row_numbers(rows, corners)
            is_numbered = rows.size + corners.size < size
            # iso2mesh may add a label to each node.
            axes = (2, 3, 4) if points in ("node", "no") and not turns[0] else (2, 3)
            if len(rows) > 2 and rows.shape[1] in axes and corners.shape[1] in (4, *_WIDTHS):
                yield _TablePair(place, fields, (points, cells), rows, corners, is_numbered)
    for name, value in fields.items():
        if isinstance(value, dict) and name != "umod":
            yield from _layouts(value, f"{place}{name}.")


def _joined_axes(fields: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """The table of points that `x`, `y` and perhaps `z` make, as they do for `trisurf`."""
    for axes in ("xyz", "XYZ"):
        names = [name for name in axes if _is_table(fields.get(name))]
        if names[:2] == [*axes[:2]] and len({fields[name].size for name in names}) == 1:
            return {", ".join(names): np.column_stack([fields[n].ravel("F") for n in names])}
    return {}


def _counts_rows(table: NDArray[Any]) -> bool:
    return table[0, 0] in (0, 1) and bool((np.diff(table[:, 0]) == 1).all())


def _without_row_numbers(
    points: NDArray[Any], cells: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Drop a first column of 1, 2, 3, ..., unless it may be a coordinate or a corner."""
    in_cells = cells.shape[1] > 3 and _counts_rows(cells)
    in_points = points.shape[1] in (3, 4) and _counts_rows(points)
    in_both = in_cells and in_points and bool(np.isin(points[:, 0], cells[:, 1:]).all())
    return (
        points[:, 1:] if in_both or (in_points and points.shape[1] == 4) else points,
        cells[:, 1:] if in_both or (in_cells and len(cells) > len(points)) else cells,
    )


def _add_cells(raw: RawMesh, layout: _TablePair) -> None:
    rows, name = whole(layout.cells), layout.names[1].lower()
    is_planar = raw.points.shape[1] == 2
    if rows.shape[1] != 4:
        shape, nodes = _WIDTHS[rows.shape[1]]
    elif layout.place == "umod.pde." or (is_planar and name == "t") or _ends_with_labels(rows, raw):
        shape, nodes = shapes.TRIANGLE, 3
    else:
        # In space, the `tri` of `delaunay` has tetrahedra.
        is_face = is_planar or (name in _FACES and name != "tri" and not _are_solids(layout))
        shape, nodes = shapes.QUADRILATERAL if is_face else shapes.TETRAHEDRON, 4
    handles = raw.add(shape, rows[:, :nodes], 1 + np.arange(len(rows)))
    if rows.shape[1] > nodes:
        raw.group_by(handles, rows[:, -1])
    else:
        group_by_arrays(raw, handles, _tag_tables(layout))


def _tag_tables(layout: _TablePair) -> dict[str, NDArray[Any]]:
    return {
        name: value
        for name, value in layout.fields.items()
        if _is_table(value) and (is_named_as_tags(name) or name.lower() in _TAGS)
    }


def _add_facets(raw: RawMesh, layout: _TablePair) -> None:
    """PDE Toolbox's boundary segments, or triangles with a label beside tetrahedra."""
    if raw.points.shape[1] == 2:
        for name in _named(layout.fields, ("e",))[:1]:
            if len(edges := layout.fields[name]) >= 5:
                tags = whole(edges[4], "a boundary segment")
                raw.group_by(raw.add(shapes.SEGMENT, edges[:2].T), tags)
    elif raw.dimension == 3:
        for name in [n for n in _named(layout.fields, _FACES[:-1]) if n != layout.names[1]][:1]:
            faces = layout.fields[name]
            faces = faces[:, 1:] if layout.is_numbered and _counts_rows(faces) else faces
            if (faces := faces if faces.shape[1] == 4 else faces.T).shape[1] == 4:
                raw.group_by(raw.add(shapes.TRIANGLE, faces[:, :3]), whole(faces[:, 3], "a label"))


def _are_solids(layout: _TablePair) -> bool:
    """Four corners in space: neighbouring tetrahedra share three, and quadrilaterals two."""
    cells = np.unique(np.sort(whole(layout.cells), axis=1), axis=0) - layout.first_vertex
    if cells.min() < 0 or cells.max() >= len(layout.points):
        return False
    shared = cells.size - len(topology.facets(cells)[0])
    volumes = topology.simplex_measures(layout.points[:, :3].astype(float), cells)
    return 2 * shared >= len(cells) and bool(volumes.all())


def _ends_with_labels(rows: Ints, raw: RawMesh) -> bool:
    """Four numbers: are they four corners, or a triangle and its subdomain?

    The corners of triangles cover all vertices, while subdomains are few.
    """
    corners, last = len(np.unique(rows[:, :3])), np.unique(rows[:, 3])
    is_few = 2 * len(last) < min(len(np.unique(column)) for column in rows.T[:3])
    is_no_corner = (rows[:, :3] == rows[:, 3:]).any() or not np.isin(last, rows[:, :3]).any()
    return corners == len(raw.points) and bool(is_few or is_no_corner)
