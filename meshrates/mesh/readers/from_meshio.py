"""A `meshio.Mesh`, with its cell data and sets as groups."""

from typing import Any

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import shown
from meshrates.mesh.readers.parsing.tags import group_by_arrays, group_vertices_by_arrays
from meshrates.support.arrays import Ints

_SHAPES = {
    "vertex": shapes.POINT,
    "line": shapes.SEGMENT,
    "curve": shapes.SEGMENT,
    "triangle": shapes.TRIANGLE,
    "tetra": shapes.TETRAHEDRON,
    "quad": shapes.QUADRILATERAL,
    "pyramid": shapes.PYRAMID,
    "wedge": shapes.PRISM,
    "hexahedron": shapes.HEXAHEDRON,
    "polyhedron": shapes.POLYHEDRON,
}


def convert(mesh: Any) -> RawMesh:
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise Defect("meshio has left points in Nastran's local frames. Give the file's path.")
    raw = RawMesh(np.asarray(mesh.points))
    blocks = [_add(raw, block) for block in mesh.cells]
    handles = np.arange(raw.size)
    arrays = {
        name: np.concatenate([np.ravel(part) for part in parts])
        for name, parts in mesh.cell_data.items()
        if len(parts)
    }
    named = _add_gmsh_groups(raw, mesh, arrays)
    if not named:
        group_by_arrays(raw, handles, arrays)
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            for block, members in zip(blocks, parts, strict=False):
                if members is not None and len(members):
                    raw.group(block[np.asarray(members, dtype=np.int64)], named.get(name), name)
    group_vertices_by_arrays(raw, {name: np.asarray(a) for name, a in mesh.point_data.items()})
    if mesh.point_sets:
        vertices = raw.add_vertices()
        for name, members in mesh.point_sets.items():
            raw.group(vertices[np.asarray(members, dtype=np.int64)], name=name)
    return raw


def _add(raw: RawMesh, block: Any) -> Ints:
    kind = block.type.lower()
    shape = next((shape for word, shape in _SHAPES.items() if word in kind), None)
    if shape is shapes.POLYHEDRON:
        return raw.add(shapes.POLYHEDRON, np.zeros((len(block.data), 0), dtype=np.int64))
    nodes = np.asarray(block.data)
    if kind.startswith("polygon"):
        shape = shapes.polygon(nodes.shape[-1])
    if shape is None:
        raise Defect(f"cells of type {shown(kind)} are not supported. Use triangles or tetrahedra.")
    return raw.add(shape, nodes)


def _add_gmsh_groups(raw: RawMesh, mesh: Any, arrays: dict[str, Any]) -> dict[str, int]:
    """Physical groups that have names, which meshio keeps apart. Returns each name's tag."""
    named = {name: np.ravel(pair) for name, pair in mesh.field_data.items() if np.size(pair) == 2}
    tags = arrays.get("gmsh:physical")
    if not named or tags is None or not tags.any():
        return {}
    for dimension in range(4):
        handles = np.flatnonzero(raw.dimensions() == dimension)
        names = {int(tag): name for name, (tag, of) in named.items() if of == dimension}
        raw.group_by(handles, tags[handles], names)
    return {name: int(tag) for name, (tag, _) in named.items()}
