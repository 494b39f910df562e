"""Convex polygons inside a tetrahedron, and their cutting by bisectors, behind `kernels.voronoi`.

A vertex is four barycentric coordinates. `powers[c]` holds candidate c's squared distance from
each corner, plus its offset. The difference of two rows is a linear function, zero on their
bisector, and bit for bit the same on a face from both sides. `work[0]` holds the polygon.
"""

import numpy as np

from meshrates.support.arrays import Floats
from meshrates.support.uncounted import loop, step


@step
def set_corners(work: Floats, corners: int, without: int) -> int:
    """The polygon of the first `corners` corners, except the one `without`. Returns its size."""
    size = 0
    for corner in range(corners):
        if corner != without:
            for v in range(4):
                work[0, size, v] = v == corner
            size += 1
    return size


@step
def set_bisector(work: Floats, powers: Floats, c: int, other: int, corners: int) -> int:
    """The section of the simplex of the first `corners` corners by a bisector."""
    size, turn = 0, False
    for a in range(corners):
        near = powers[c, a] - powers[other, a]
        if near > 0:
            continue
        for n in range(corners):  # there and back, so that four points go round in order
            b = corners - 1 - n if turn else n
            far = powers[c, b] - powers[other, b]
            if far > 0:
                for v in range(4):
                    work[0, size, v] = 0.0
                work[0, size, a], work[0, size, b] = far / (far - near), near / (near - far)
                size += 1
        turn = not turn
    return size


@step
def lead(points: Floats, row: int, powers: Floats, c: int, other: int) -> float:
    """How much nearer to `other` than to c a point is, in squared distance."""
    total = 0.0
    for v in range(4):
        total += points[row, v] * (powers[c, v] - powers[other, v])
    return total


@step
def keep_nearest(work: Floats, size: int, powers: Floats, count: int, c: int, tied: int) -> int:
    """Cut away where any of `count` candidates, except `tied`, is nearer than c."""
    for other in range(count):
        if size > 0 and other != c and other != tied:
            lost = 0
            for p in range(size):
                work[2, p, 0] = lead(work[0], p, powers, c, other)
                lost += work[2, p, 0] > 0
            if lost > 0:
                size = 0 if lost == size else _clip(work, size)
    return size


@loop
def _clip(work: Floats, size: int) -> int:
    """Keep the part where the function with the values `work[2, :, 0]` is not positive."""
    kept, previous, room = np.uint64(0), np.uint64(size - 1), np.uint64(work.shape[1] - 2)
    for p in range(np.uint64(size)):
        before, here = work[2, previous, 0], work[2, p, 0]
        if (before > 0) != (here > 0):
            share = before / (before - here)
            for v in range(4):
                work[1, kept, v] = work[0, previous, v] * (1 - share) + work[0, p, v] * share
            kept += np.uint64(1)
        for v in range(4):
            work[1, kept, v] = work[0, p, v]
        # Rounding can make a polygon cross more than twice, so its room is checked.
        kept, previous = min(kept + np.uint64(here <= 0), room), np.uint64(p)
    for p in range(kept):
        for v in range(4):
            work[0, p, v] = work[1, p, v]
    return int(np.int64(kept))


@step
def share_of_face(work: Floats, size: int, face: int) -> float:
    """The polygon's area over that of the face opposite the corner `face`, in which it lies."""
    a, b, total = (face + 1) % 4, (face + 2) % 4, 0.0
    for p in range(2, size):
        total += (work[0, p - 1, a] - work[0, 0, a]) * (work[0, p, b] - work[0, 0, b])
        total -= (work[0, p - 1, b] - work[0, 0, b]) * (work[0, p, a] - work[0, 0, a])
    return abs(total)


@step
def _span(work: Floats, start: int, end: int, corners: Floats) -> tuple[float, float, float]:
    x = y = z = 0.0
    for v in range(1, 4):
        along = work[0, end, v] - work[0, start, v]
        x, y, z = x + along * corners[v, 0], y + along * corners[v, 1], z + along * corners[v, 2]
    return x, y, z


@step
def area(work: Floats, size: int, corners: Floats) -> float:
    """`corners` are relative to the first."""
    x = y = z = 0.0
    u = _span(work, 0, 1, corners)
    for p in range(2, size):
        v = _span(work, 0, p, corners)
        x += u[1] * v[2] - u[2] * v[1]
        y += u[2] * v[0] - u[0] * v[2]
        z += u[0] * v[1] - u[1] * v[0]
        u = v
    return float(np.sqrt(x * x + y * y + z * z) / 2)


@step
def length(work: Floats, size: int, corners: Floats) -> float:
    """Of a polygon that is a segment, there and back."""
    total = 0.0
    for p in range(size):
        x, y, z = _span(work, p, (p + 1) % size, corners)
        total += np.sqrt(x * x + y * y + z * z)
    return total / 2
