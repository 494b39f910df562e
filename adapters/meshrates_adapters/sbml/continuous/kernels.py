"""The compiled loop behind `image`."""

import math

from meshrates.formats.interface import Floats, Ints, kernel

_SLACK = 1e-9  # so that a pixel centre on a shared facet falls in one of its cells


@kernel
def paint_cells(points: Floats, cells: Ints, image: Ints) -> None:
    """Write each cell's number on the pixels whose centres it holds.

    `points` have three coordinates, in which the centre of `image[k, j, i]` is (i, j, k).
    A triangle is painted as the base of a tetrahedron of height 1.
    """
    depth, height, width = image.shape
    solid = cells.shape[1] == 4
    for cell in range(len(cells)):
        p, q, r, s = cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, -1]
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        ax, ay, az = points[q, 0] - x, points[q, 1] - y, points[q, 2] - z
        bx, by, bz = points[r, 0] - x, points[r, 1] - y, points[r, 2] - z
        cx, cy, cz = 0.0, 0.0, 1.0
        if solid:
            cx, cy, cz = points[s, 0] - x, points[s, 1] - y, points[s, 2] - z

        # The rows of the inverse of the matrix (a b c), times its determinant.
        ux, uy, uz = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
        vx, vy, vz = cy * az - cz * ay, cz * ax - cx * az, cx * ay - cy * ax
        wx, wy, wz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        scale = 1.0 / (ax * ux + ay * uy + az * uz)

        i_first, i_stop = _span(x, ax, bx, cx, width)
        j_first, j_stop = _span(y, ay, by, cy, height)
        k_first, k_stop = _span(z, az, bz, cz, depth)
        for k in range(k_first, k_stop):
            for j in range(j_first, j_stop):
                for i in range(i_first, i_stop):
                    u = (ux * (i - x) + uy * (j - y) + uz * (k - z)) * scale
                    v = (vx * (i - x) + vy * (j - y) + vz * (k - z)) * scale
                    w = (wx * (i - x) + wy * (j - y) + wz * (k - z)) * scale
                    if min(u, v, w, 1.0 - u - v - w) >= -_SLACK:
                        image[k, j, i] = cell


@kernel
def _span(origin: float, a: float, b: float, c: float, pixels: int) -> tuple[int, int]:
    """The range of pixels that a cell may cover along one axis."""
    first = math.ceil(origin + min(0.0, a, b, c) - _SLACK)
    last = math.floor(origin + max(0.0, a, b, c) + _SLACK)
    return max(first, 0), min(last + 1, pixels)
