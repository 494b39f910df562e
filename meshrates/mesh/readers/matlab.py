"""PDE Toolbox's P, E and T in a MAT file: loose, in `umod.pde`, or in any other struct."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Ints
from meshrates.support.containers.matfile import load_variables

_NAMES = (("P", "E", "T"), ("p", "e", "t"))
_USUAL_PLACES = (*_NAMES[0], *_NAMES[1], "umod.pde", "umod.sd")

# By the rows of T: the shape, and the number of nodes. A further row holds the subdomain.
_ROWS = {3: (shapes.TRIANGLE, 3), 6: (shapes.TRIANGLE, 6), 7: (shapes.TRIANGLE, 6)}
_ROWS |= {5: (shapes.TETRAHEDRON, 4), 10: (shapes.TETRAHEDRON, 10), 11: (shapes.TETRAHEDRON, 10)}


def read(source: Source) -> RawMesh:
    if source.zipped:
        raise Defect("a MAT file is compressed already. Unpack this one with gunzip.")
    variables = load_variables(source.path, _USUAL_PLACES)
    found = list(_meshes(variables)) or list(_meshes(load_variables(source.path)))
    if not found:
        content = "points but no cells" if "p" in variables or "P" in variables else "no mesh"
        raise Defect(
            f"the file has {content}: P and T are neither variables nor in umod.pde. "
            "Save them with it, or name the mesh that the model was made from."
        )
    place, points, edges, cells = found[0]
    if points.shape[0] not in (2, 3):  # one row to an item, as DistMesh has it
        points, cells = points.T, cells.T
    raw = RawMesh(points.T, 1 + np.arange(points.shape[1]))
    _add_cells(raw, whole(cells.T), labelled=place == "umod.pde.")
    if _is_table(edges) and len(edges) >= 5 and points.shape[0] == 2:
        raw.group_by(raw.add(shapes.SEGMENT, edges[:2].T), whole(edges[4], "a boundary segment"))
    if place == "umod.pde.":
        labels = variables["umod"].get("sd")
        if _is_table(labels) and labels.size == len(raw.points):
            raw.group_by(raw.add_vertices(), whole(labels.ravel(), "an entry of umod.sd"))
            raw.notes.append("Took the vertex tags from umod.sd.")
    if place:
        raw.notes.append(f"Took the mesh from {place[:-1]}.")
    return raw


def _is_table(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iuf"


def _meshes(
    fields: Mapping[str, Any], place: str = ""
) -> Iterator[tuple[str, NDArray[Any], Any, NDArray[Any]]]:
    """Each place with P, E and T, `umod` first. A vector called T is a list of times."""
    if isinstance(umod := fields.get("umod"), dict):
        yield from _meshes(umod, f"{place}umod.")
    for names in _NAMES:
        points, edges, cells = (fields.get(name, ()) for name in names)
        if _is_table(points) and _is_table(cells) and min(points.shape) in (2, 3):
            rows = len(cells) if len(points) in (2, 3) else cells.shape[1]
            if rows in (4, *_ROWS):
                yield place, points, edges, cells
    for name, value in fields.items():
        if isinstance(value, dict) and name != "umod":
            yield from _meshes(value, f"{place}{name}.")


def _add_cells(raw: RawMesh, rows: Ints, labelled: bool) -> None:
    if rows.shape[1] != 4:
        shape, nodes = _ROWS[rows.shape[1]]
    elif labelled or raw.points.shape[1] == 2 or _ends_with_labels(rows, len(raw.points)):
        shape, nodes = shapes.TRIANGLE, 3
    else:
        shape, nodes = shapes.TETRAHEDRON, 4
    handles = raw.add(shape, rows[:, :nodes], 1 + np.arange(len(rows)))
    if rows.shape[1] > nodes:
        raw.group_by(handles, rows[:, -1])


def _ends_with_labels(rows: Ints, vertices: int) -> bool:
    """Four numbers in space: a tetrahedron, or a triangle of a surface and its subdomain?

    The corners of triangles cover all vertices, while subdomains are few.
    """
    corners, last = len(np.unique(rows[:, :3])), np.unique(rows[:, 3])
    is_few = 2 * len(last) < min(len(np.unique(column)) for column in rows.T[:3])
    return corners == vertices and bool(is_few or (rows[:, :3] == rows[:, 3:]).any())
