"""The shapes of elements. Every reader lists an element's corners before its other nodes."""

from typing import NamedTuple


class Shape(NamedTuple):
    plural: str
    dimension: int
    corners: int

    @property
    def is_simplex(self) -> bool:
        return self.corners == self.dimension + 1


POINT = Shape("points", 0, 1)
SEGMENT = Shape("segments", 1, 2)
TRIANGLE = Shape("triangles", 2, 3)
TETRAHEDRON = Shape("tetrahedra", 3, 4)
SIMPLICES = (POINT, SEGMENT, TRIANGLE, TETRAHEDRON)

QUADRILATERAL = Shape("quadrilaterals", 2, 4)
ZIGZAG = Shape("quadrilaterals with corners row by row", 2, 4)  # not around the outline
PYRAMID = Shape("pyramids", 3, 5)
PRISM = Shape("prisms", 3, 6)
HEXAHEDRON = Shape("hexahedra", 3, 8)
POLYHEDRON = Shape("polyhedra", 3, 0)


def polygon(corners: int) -> Shape:
    known = {1: POINT, 2: SEGMENT, 3: TRIANGLE, 4: QUADRILATERAL}
    return known.get(corners) or Shape("polygons", 2, corners)
