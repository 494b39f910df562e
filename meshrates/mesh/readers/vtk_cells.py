"""VTK's cell types, which its XML and legacy formats share."""

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import damaged
from meshrates.support.arrays import Ints

# The cell types that stand for the four lists of a polygonal data set, in the order of its data.
VERTICES, LINES, POLYGONS, STRIPS = 2, 4, 7, 6

NOT_A_MESH = (
    "holds no triangles or tetrahedra. "
    "Save an unstructured grid; in ParaView, apply Tetrahedralize first. If it is an image of "
    "labels, save it as TIFF, and mesh it with `meshrates mesh labels.tif -o out.msh`."
)

_TYPES = {
    shapes.POINT: (1, VERTICES),
    shapes.SEGMENT: (3, LINES, 21, 35, 68, 75),
    shapes.TRIANGLE: (5, 22, 34, 69, 76),
    shapes.TETRAHEDRON: (10, 24, 71, 78),
    shapes.ZIGZAG: (8,),
    shapes.QUADRILATERAL: (9, 23, 28, 30, 70, 77),
    shapes.HEXAHEDRON: (11, 12, 25, 29, 33, 72, 79),
    shapes.PRISM: (13, 15, 16, 26, 31, 32, 73, 80),
    shapes.PYRAMID: (14, 27, 37, 74, 81),
    shapes.POLYHEDRON: (41, 42),
}
_SHAPES = {kind: shape for shape, kinds in _TYPES.items() for kind in kinds}


def add_cells(
    raw: RawMesh, nodes: Ints, starts: Ints, lengths: Ints, types: Ints
) -> tuple[Ints, Ints]:
    """The new elements' handles, and the cell that each came from: a strip makes several."""
    if not len(starts) == len(lengths) == len(types):
        raise damaged(f"there are {len(types):,} cell types for {len(starts):,} cells")
    handles, origins = [types[:0]], [types[:0]]
    for kind, cells in split_by(types):
        if kind == 0:  # an empty cell
            continue
        if kind not in (*_SHAPES, POLYGONS, STRIPS):
            raise Defect(f"VTK cell type {kind} is not supported. Use triangles or tetrahedra.")
        first, sizes = starts[cells], lengths[cells]
        if kind in (STRIPS, LINES):
            width = 3 if kind == STRIPS else 2
            if sizes.min() < width or sizes.max() > len(nodes) or sizes.sum() > len(nodes):
                raise damaged("a strip or a line has the wrong number of vertices")
            parts = sizes - width + 1
            first = np.repeat(first - (np.cumsum(parts) - parts), parts) + np.arange(parts.sum())
            cells, sizes = np.repeat(cells, parts), np.full(len(first), width)
        handles.append(raw.add_lists(nodes, first, sizes, _SHAPES.get(kind), cells))
        origins.append(cells)
    return np.concatenate(handles), np.concatenate(origins)
