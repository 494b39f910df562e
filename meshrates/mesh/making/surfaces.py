"""Closed surfaces: Gmsh fills them as they are, and Mmg then changes the size of the cells."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull

from meshrates.mesh import topology
from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import Defect, counted, place
from meshrates.mesh.making import mmg
from meshrates.mesh.making.body import Body
from meshrates.mesh.making.crossings import crossings, encloses, overlaps
from meshrates.mesh.making.gmsh import TRIANGLE, generate, gmsh_model
from meshrates.mesh.making.labelled import OUTSIDE, LabelledCells, Measures, facet_neighbours
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints

_REPAIR = "Repair it there, for example in MeshLab or Blender."
_SHARE = "Give both sides the same triangles there, or move them apart."
# Mmg keeps every corner, so it can coarsen a jagged surface only by taking it for smooth. That is
# one with more corners than a polyhedron has, and than this many to the square of a cell's size.
_FEW_CORNERS, _ROUGH = 100, 0.25
_SHARP = np.radians(45)  # as in Mmg
_SAME_AREA = 1e-6  # filling keeps every triangle, or splits it, so only rounding may differ


@dataclass(eq=False, kw_only=True)
class Surfaces(Body):
    """For each region, the corners of the triangles around it, shaped (triangles, 3, 3).

    A place belongs to the smallest surface around it. Surfaces may share triangles.
    """

    corners: tuple[Floats, ...]
    _filled: LabelledCells = field(init=False, repr=False)

    @property
    def dimension(self) -> int:
        return 3

    def prepare(self) -> Measures:
        with progress.task("Checking the surfaces"):
            points, triangles = self._checked()
        with progress.task("Filling the surfaces"):
            box = _filled_box(points, triangles)
        self._filled = box._replace(regions=self._regions_of(box)).inside()
        measures = self._filled.measures(len(self.regions))
        for name in itertools.compress(self.regions, measures.volumes == 0):
            raise Defect(
                f"'{name}' encloses nothing that the others leave. Give each surface once."
            )
        return measures

    def mesh(self, size: float) -> LabelledCells:
        points, walls = self._filled.points, self._filled.walls()[0]
        room = topology.simplex_measures(points, walls).sum() / size**2
        self.is_rough = _count_corners(points, walls) > max(_FEW_CORNERS, _ROUGH * float(room))
        return self.remesh(self._filled, size)

    def remesh(self, mesh: LabelledCells, size: float) -> LabelledCells:
        return mmg.resized(mesh, size, is_rough=self.is_rough)

    def _checked(self) -> tuple[Floats, Ints]:
        """All the surfaces as one, which has each shared vertex and triangle once."""
        points = np.concatenate(self.corners).reshape(-1, 3)
        used, numbers = np.unique(first_at_same_place(points), return_inverse=True)
        points, triangles = points[used], numbers.reshape(-1, 3)
        owners = np.repeat(np.arange(len(self.corners)), [len(part) for part in self.corners])
        for index, name in enumerate(self.regions):
            edges, of_triangle = topology.edges(triangles[owners == index])
            if len(loose := edges[np.bincount(of_triangle.ravel()) % 2 == 1]):
                raise Defect(
                    f"the surface '{name}' is not closed: it ends at {counted(len(loose), 'edge')}"
                    f", the first at {place(points[loose[0]].mean(axis=0))}. {_REPAIR}"
                )
        kept = np.sort(np.unique(topology.distinct(triangles)[1], return_index=True)[1])
        for find, fault, remedy in (
            (crossings, "intersects", _REPAIR),
            (overlaps, "lies on", _SHARE),
        ):
            places, pairs = find(points, triangles[kept])
            if len(places):
                first, second = (self.regions[index] for index in np.sort(owners[kept][pairs[0]]))
                other = "itself" if first == second else f"'{second}'"
                raise Defect(
                    f"the surface '{first}' {fault} {other} at {place(places[0])}. {remedy}"
                )
        return points, triangles[kept]

    def _regions_of(self, box: LabelledCells) -> Ints:
        """`box.regions` numbers the chambers that the surfaces part, so one cell tells for each."""
        sizes = topology.simplex_measures(box.points, box.cells)
        order = np.argsort(-sizes, kind="stable")
        largest = order[np.unique(box.regions[order], return_index=True)[1]]
        centres = box.points[box.cells[largest]].mean(axis=1)
        within = np.array([encloses(corners, centres) for corners in self.corners])
        volumes = within @ np.bincount(box.regions, sizes)
        smallest = np.where(within, volumes[:, None], np.inf).argmin(axis=0)
        regions = np.where(within.any(axis=0), smallest + 1, OUTSIDE)
        if cavities := np.count_nonzero(regions == OUTSIDE) - 1:
            self.notes.append(
                f"Left {counted(cavities, 'cavity', 'cavities')} empty. To make an inner surface "
                "a region, give it in a file of its own."
            )
        return np.asarray(regions[box.regions])


def _count_corners(points: Floats, triangles: Ints) -> int:
    """The vertices at which a sharp edge ends or branches."""
    edges, pairs = facet_neighbours(triangles)
    edges, pairs = edges[pairs[:, 1] >= 0], pairs[pairs[:, 1] >= 0]
    start, end = points[edges[:, :1]], points[edges[:, 1:]]
    normals = np.cross(end - start, points[triangles[pairs]].mean(axis=2) - start)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    is_sharp = -normals.prod(axis=1).sum(axis=1) < np.cos(_SHARP)
    return int(np.count_nonzero(~np.isin(np.bincount(edges[is_sharp].ravel()), (0, 2))))


def _filled_box(points: Floats, triangles: Ints) -> LabelledCells:
    """Tetrahedra in a box around the triangles, numbered from 0 by the chamber that they are in.

    With a box, Gmsh need not be told how the surfaces nest, touch or turn.
    """
    centre, scale = points.mean(axis=0), np.ptp(points, axis=0).max()
    points = (points - centre) / scale
    sides = zip(points.min(axis=0) - 0.5, points.max(axis=0) + 0.5, strict=True)
    box = np.array(list(itertools.product(*sides)))
    # Gmsh only joins the given points. Adding more takes it minutes where a surface is rough.
    with gmsh_model(Algorithm3D=3, Optimize=0) as model:
        first = 1
        for tag, (nodes, faces) in enumerate(
            [(points, triangles), (box, ConvexHull(box).simplices)]
        ):
            model.addDiscreteEntity(2, tag + 1)
            model.mesh.addNodes(2, tag + 1, first + np.arange(len(nodes)), nodes.ravel())
            model.mesh.addElementsByType(tag + 1, TRIANGLE, [], first + faces.ravel())
            first += len(nodes)
        volume = model.geo.addVolume([model.geo.addSurfaceLoop([2])])
        model.geo.synchronize()
        model.mesh.embed(2, [1], 3, volume)
        mesh = generate(model, 3, {volume: 1})
        tags = model.mesh.getNodes()[0]
        walls = model.mesh.getElementsByType(TRIANGLE, 1)[1]
        walls = np.searchsorted(np.sort(tags), walls).reshape(-1, 3)
    facets, neighbours = facet_neighbours(mesh.cells)
    found = topology.find_rows(facets, walls)
    given = topology.simplex_measures(points, triangles).sum()
    kept = topology.simplex_measures(mesh.points, facets[found]).sum()
    if (found < 0).any() or abs(kept / given - 1) > _SAME_AREA:
        raise Defect("Gmsh could not fill the surface. Remesh it, for example in MeshLab.")
    neighbours[found] = -1
    a, b = neighbours[neighbours[:, 1] >= 0].T
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(len(mesh.cells),) * 2)
    chambers = connected_components(graph, directed=False)[1].astype(np.int64)
    return LabelledCells(mesh.points * scale + centre, mesh.cells, chambers)
