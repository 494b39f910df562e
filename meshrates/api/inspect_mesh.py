"""What a mesh is like: its size, regions, cell quality and negative edges."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from meshrates.api.arguments import MeshLike, with_shared_arguments
from meshrates.fem.geometry import Geometry
from meshrates.mesh import topology
from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.mesh import Group, GroupKind, Mesh
from meshrates.mesh.quality import cell_quality
from meshrates.mesh.readers import read_mesh

NEGATIVE = 1e-12  # of the largest weight; smaller weights are zero up to rounding
SLIVER = 0.1  # cells of lower quality are counted


@dataclass(frozen=True)
class RegionSummary:
    """`count` cells, facets or vertices. Vertices have no `measure`."""

    kind: GroupKind
    tag: int | None
    name: str | None
    count: int
    measure: float | None


@dataclass(frozen=True)
class QualitySummary:
    """Of `cell_quality`, which is 1 for a regular cell and 0 for a flat one."""

    minimum: float
    median: float
    slivers: int
    worst_at: tuple[float, ...]


@dataclass(frozen=True)
class MeshSummary:
    """The fields are the keys of `meshrates inspect --json`."""

    name: str
    cell_type: str
    vertices: int
    cells: int
    edges: int
    boundary_facets: int
    pieces: int
    coincident_vertices: int
    measure: float
    extent: tuple[float, ...]
    negative_edges: int
    quality: QualitySummary
    regions: tuple[RegionSummary, ...]
    notes: tuple[str, ...]
    sha256: str

    def to_json(self) -> dict[str, Any]:
        content = asdict(self)
        content["quality"]["worst_at"] = list(self.quality.worst_at)
        return content | {key: list(content[key]) for key in ("extent", "regions", "notes")}


@with_shared_arguments
def inspect_mesh(source: MeshLike, *, merge_vertices: bool = False) -> MeshSummary:
    """Summarise a mesh's size, regions, cell quality and negative edges.

    Parameters
    ----------
    source
        The path of a mesh file, a `meshio.Mesh` or a `Mesh`.
    {merge_vertices}

    Returns
    -------
    MeshSummary
        Whose attributes are the keys of `meshrates inspect --json`.

    Raises
    ------
    InputError
        If the file cannot be read, or the mesh has a defect.

    Examples
    --------
    >>> meshrates.inspect_mesh(meshrates.Mesh([[0, 0], [2, 0], [0, 1]], [[0, 1, 2]])).measure
    1.0
    """
    mesh = read_mesh(source, merge_vertices=merge_vertices)
    points, cells = mesh.points, mesh.cells
    weights = Geometry.of(points, cells).fem_weights
    triangles = "planar triangles" if points.shape[1] == 2 else "surface triangles"
    return MeshSummary(
        name=mesh.name,
        cell_type="tetrahedra" if mesh.dimension == 3 else triangles,
        vertices=len(points),
        cells=len(cells),
        edges=len(weights),
        boundary_facets=len(topology.boundary_facets(cells)),
        pieces=topology.count_pieces(cells),
        coincident_vertices=int(np.sum(first_at_same_place(points) != np.arange(len(points)))),
        measure=float(topology.simplex_measures(points, cells).sum()),
        extent=tuple(np.ptp(points, axis=0).tolist()),
        negative_edges=int(np.sum(weights < -NEGATIVE * np.abs(weights).max())),
        quality=_quality(mesh),
        regions=tuple(_region(mesh, group) for group in mesh.groups),
        notes=mesh.notes,
        sha256=mesh.sha256(),
    )


def _quality(mesh: Mesh) -> QualitySummary:
    quality = cell_quality(mesh.points, mesh.cells)
    return QualitySummary(
        minimum=float(quality.min()),
        median=float(np.median(quality)),
        slivers=int(np.sum(quality < SLIVER)),
        worst_at=tuple(mesh.points[mesh.cells[quality.argmin()]].mean(axis=0).tolist()),
    )


def _region(mesh: Mesh, group: Group) -> RegionSummary:
    measure = None
    if group.kind != "vertices":
        simplices = mesh.cells[group.members] if group.kind == "cells" else group.members
        measure = float(topology.simplex_measures(mesh.points, simplices).sum())
    return RegionSummary(group.kind, group.tag, group.name, len(group.members), measure)
