"""Intrinsic edge flips, behind `flips`.

Side s of a triangle runs from its corner s to the next. Flips can make loops and repeated edges,
so an edge is known by its number, never by its ends.
"""

from typing import NamedTuple

import numpy as np

from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.compiled import kernel

# A weight this close to zero belongs to four points on a circle, where a flip gains nothing.
_TIE = 1e-11


class Triangulation(NamedTuple):
    corners: Ints
    sides: Ints  # the edge numbers
    along: Bools  # whether a side runs in its edge's direction
    lengths: Floats
    neighbours: Ints  # the two triangles at each edge that may flip, and -1 at the others


@kernel
def apex(base: float, left: float, right: float) -> tuple[float, float]:
    """The third corner of a triangle on (0, 0) and (base, 0), by Kahan's stable area formula."""
    a, c = max(base, left, right), min(base, left, right)
    b = max(min(base, left), min(max(base, left), right))
    product = (a + (b + c)) * (c - (a - b)) * (c + (a - b)) * (a + (b - c))
    height = np.sqrt(max(product, 1e-32 * a**4)) / (2 * base)
    return (base + (left - right) * (left + right) / base) / 2, height


@kernel
def laid_flat(mesh: Triangulation) -> Floats:
    """Three points in the plane for each triangle."""
    points = np.zeros((3 * len(mesh.sides), 3))
    for k in range(len(mesh.sides)):
        base = mesh.lengths[mesh.sides[k, 0]]
        x, y = apex(base, mesh.lengths[mesh.sides[k, 2]], mesh.lengths[mesh.sides[k, 1]])
        points[3 * k + 1, 0], points[3 * k + 2, 0], points[3 * k + 2, 1] = base, x, y
    return points


@kernel
def flip_until_delaunay(mesh: Triangulation) -> Ints:
    flips = [0][:0]
    waiting = [len(mesh.lengths) - 1 - e for e in range(len(mesh.lengths))]
    while waiting and len(flips) < 100 * len(mesh.lengths):
        e = waiting.pop()
        if _flip(mesh, e, -_TIE):
            flips.append(e)
            for k in mesh.neighbours[e]:
                waiting.append(mesh.sides[k, 0])
                waiting.append(mesh.sides[k, 1])
    return np.array(flips)


@kernel
def replay(mesh: Triangulation, flips: Ints) -> bool:
    """Make the given flips, unless one of them is not of an inner edge with a negative weight."""
    made = 0
    while made < len(flips) and _flip(mesh, flips[made], _TIE):
        made += 1
    return made == len(flips)


@kernel
def _flip(mesh: Triangulation, e: int, threshold: float) -> bool:
    """If the weight of e = ab is below `threshold`, turn abc and bad into cad and dbc."""
    corners, sides, along, lengths, neighbours = mesh
    k, m = neighbours[e, 0], neighbours[e, 1]
    if k == m:
        return False
    s = 0 if sides[k, 0] == e else 1 if sides[k, 1] == e else 2
    t = 0 if sides[m, 0] == e else 1 if sides[m, 1] == e else 2
    bc, ca, ad, db = (s + 1) % 3, (s + 2) % 3, (t + 1) % 3, (t + 2) % 3
    d = corners[m, db]
    mirrored = along[k, s] == along[m, t]  # the two triangles turn in opposite senses
    if mirrored:
        ad, db = db, ad
    base = lengths[e]
    xc, yc = apex(base, lengths[sides[k, ca]], lengths[sides[k, bc]])
    xd, yd = apex(base, lengths[sides[m, ad]], lengths[sides[m, db]])
    cotangents = (xc * (xc - base) / yc + yc + xd * (xd - base) / yd + yd) / base
    if not cotangents / 2 < threshold:
        return False

    a, b, c = corners[k, s], corners[k, bc], corners[k, ca]
    outer = sides[k, ca], sides[m, ad], sides[m, db], sides[k, bc]
    sense = along[k, ca], along[m, ad] != mirrored, along[m, db] != mirrored, along[k, bc]
    corners[k, 0], corners[k, 1], corners[k, 2] = c, a, d
    corners[m, 0], corners[m, 1], corners[m, 2] = d, b, c
    for side in range(2):
        sides[k, side], along[k, side] = outer[side], sense[side]
        sides[m, side], along[m, side] = outer[2 + side], sense[2 + side]
    sides[k, 2], along[k, 2], sides[m, 2], along[m, 2] = e, True, e, False
    lengths[e] = np.hypot(xc - xd, yc + yd)
    for moved, old, new in ((outer[1], m, k), (outer[3], k, m)):
        if neighbours[moved, 0] >= 0:
            neighbours[moved, 0 if neighbours[moved, 0] == old else 1] = new
    return True
