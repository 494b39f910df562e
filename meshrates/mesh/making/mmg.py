"""All calls of Mmg, which changes the size of cells and keeps their regions."""

from typing import Any

import numpy as np

from meshrates.mesh.making.labelled import LabelledCells, signed_sizes
from meshrates.support.arrays import Floats, Ints

# As fractions of the size asked for. Tighter limits spend the vertices on the noise of a wall.
_WALL_DISTANCE, _SHORTEST_EDGE = 0.1, 0.35
_ROUGH_SLACK = 2.5  # times both: jagged walls would otherwise get the shortest edges all over
_LONGEST_EDGE = {2: 1.0, 3: 1.3}  # by dimension: Mmg then makes as many vertices as Gmsh
# A small region gets smaller cells, down to this fraction, so that its wall keeps its shape: by
# dimension, it is to measure this many of their sizes or squared sizes.
_FINEST_REGION, _LEAST_WALL = 0.2, {2: 16, 3: 40}
_MANY_REGIONS = 20  # that are small. Fewer get finer cells still, since they cost few vertices.
_GROWTH = 1.3  # from one edge to the next. Steep grading makes the jump rates less accurate.
_BACKGROUND_GROWTH = 2.0  # for cells that are only there to be cut
_SILENT = -1


def resized(
    mesh: LabelledCells, size: float, creases: Ints | None = None, *, is_rough: bool = False
) -> LabelledCells:
    """The same regions in cells of this size.

    `creases` are the edges, or in the plane the vertices, at which the walls are not smooth.
    By default Mmg finds them by their angle. Rough walls have none, and are followed loosely.
    """
    creases, slack = (mesh.cells[:0, :2], _ROUGH_SLACK) if is_rough else (creases, 1)
    work = _to_mmg(mesh, creases)
    dimension = mesh.points.shape[1]

    def limits(size: float) -> dict[str, float]:
        lower = {"hmin": slack * _SHORTEST_EDGE * size, "hausd": slack * _WALL_DISTANCE * size}
        return lower | {"hmax": _LONGEST_EDGE[dimension] * size}

    areas = mesh.measures(mesh.regions.max()).areas
    own_sizes = (areas / _LEAST_WALL[dimension]) ** (1 / (dimension - 1))
    kind = "triangle" if dimension == 2 else "tetrahedron"
    tiny = own_sizes[(own_sizes > 0) & (own_sizes < _FINEST_REGION * size)]
    finest = _FINEST_REGION * size * min(len(tiny) / _MANY_REGIONS, 1)
    if small := [
        {"type": kind, "ref": region + 1, **limits(max(own_size, finest))}
        for region, own_size in enumerate(own_sizes.tolist(), 1)
        if 0 < own_size < size
    ]:
        work.set_local_parameters(small)
    options = limits(size) | ({} if creases is None else {"angle": 0})
    if dimension == 2 and len(tiny):  # in the plane, this limit overrides those of the regions
        options["hmin"] = limits(max(tiny.min(), finest))["hmin"]
    work.remesh(**options, hgrad=_GROWTH, verbose=_SILENT)
    return _from_mmg(work)


def graded(mesh: LabelledCells, sizes: Floats) -> LabelledCells:
    """The same regions in cells of the size that is given at each vertex."""
    work = _to_mmg(mesh)
    work["metric"] = _LONGEST_EDGE[mesh.points.shape[1]] * sizes[:, None]
    work.remesh(hgrad=_BACKGROUND_GROWTH, verbose=_SILENT)
    return _from_mmg(work)


def _to_mmg(mesh: LabelledCells, creases: Ints | None = None) -> Any:
    """References are the regions plus 1, since Mmg takes 0 for none."""
    import mmgpy._mmgpy as mmg

    cells = mesh.cells.astype(np.int32)
    inverted = signed_sizes(mesh.points, mesh.cells) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    kind = "triangles" if cells.shape[1] == 3 else "tetrahedra"
    work = mmg.MmgMesh2D() if kind == "triangles" else mmg.MmgMesh3D()
    ridges = 0 if creases is None or kind == "triangles" else len(creases)
    work.set_mesh_size(vertices=len(mesh.points), edges=ridges, **{kind: len(cells)})
    work.set_vertices(np.ascontiguousarray(mesh.points))
    getattr(work, f"set_{kind}")(cells, mesh.regions.astype(np.int64) + 1)
    if creases is not None and ridges:
        work.set_edges(creases.astype(np.int32))
        work.set_ridge_edges(np.arange(ridges, dtype=np.int32))
    elif creases is not None and len(creases):
        work.set_corners(creases.ravel().astype(np.int32))
    return work


def _from_mmg(work: Any) -> LabelledCells:
    points = work.get_vertices()
    read = work.get_triangles_with_refs if points.shape[1] == 2 else work.get_tetrahedra_with_refs
    cells, references = read()
    return LabelledCells(points, cells.astype(np.int64), references.astype(np.int64) - 1)
