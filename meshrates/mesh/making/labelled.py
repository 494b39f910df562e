"""Cells with a region each: what passes from one step of meshing to the next."""

from typing import NamedTuple

import numpy as np

from meshrates.mesh import topology
from meshrates.support.arrays import Floats, Ints

OUTSIDE = 0


class Measures(NamedTuple):
    """Each region's volume and the area of all its walls. In the plane: area and perimeter."""

    volumes: Floats
    areas: Floats


class LabelledCells(NamedTuple):
    """`regions` has a number from 1 for each cell, or `OUTSIDE`."""

    points: Floats
    cells: Ints
    regions: Ints

    def inside(self) -> "LabelledCells":
        """Without the cells that are outside, and their vertices."""
        kept = self.regions != OUTSIDE
        used, cells = np.unique(self.cells[kept], return_inverse=True)
        cells = cells.reshape(-1, self.cells.shape[1])
        return LabelledCells(self.points[used], cells, self.regions[kept])

    def walls(self) -> tuple[Ints, Ints]:
        """The facets between different regions, and those two regions in rising order."""
        facets, neighbours = facet_neighbours(self.cells)
        sides = np.sort(np.append(self.regions, OUTSIDE)[neighbours], axis=1)
        is_wall = sides[:, 0] != sides[:, 1]
        return facets[is_wall], sides[is_wall]

    def measures(self, count: int) -> Measures:
        """Those of the regions 1 to `count`."""
        facets, sides = self.walls()
        volumes = topology.simplex_measures(self.points, self.cells)
        areas = topology.simplex_measures(self.points, facets)
        return Measures(
            np.bincount(self.regions, volumes, count + 1)[1:].astype(float),
            np.bincount(sides.ravel(), areas.repeat(2), count + 1)[1:].astype(float),
        )


def facet_neighbours(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct facets, and the two cells at each. On the boundary the second is -1."""
    facets, of_cell = topology.facets(cells)
    numbers, owners = of_cell.ravel(), np.arange(of_cell.size) // cells.shape[1]
    neighbours = np.full((len(facets), 2), -1)
    neighbours[numbers, 0] = owners
    is_second = neighbours[numbers, 0] != owners
    neighbours[numbers[is_second], 1] = owners[is_second]
    return facets, neighbours


def signed_sizes(points: Floats, cells: Ints) -> Floats:
    """The determinant of each cell's edges."""
    return np.asarray(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
