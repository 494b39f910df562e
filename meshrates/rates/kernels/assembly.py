"""Loops over cells, behind `geometry` and `tensors`.

Vectors always have three components. A symmetric tensor has six: xx, yy, zz, xy, yz, xz.
`pairs[p]` names the two corners of a cell's edge p.
"""

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import inlined, kernel

Vector = tuple[float, float, float]


@inlined
def _span(points: Floats, start: int, end: int) -> Vector:
    return (
        points[end, 0] - points[start, 0],
        points[end, 1] - points[start, 1],
        points[end, 2] - points[start, 2],
    )


@inlined
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inlined
def _dot(g: Floats, k: int, a: int, b: int) -> float:
    return float(g[k, a, 0] * g[k, b, 0] + g[k, a, 1] * g[k, b, 1] + g[k, a, 2] * g[k, b, 2])


@kernel
def hat_gradients(points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """Each cell's measure, and the gradients of its hat functions, tangent to the cell."""
    count, corners = cells.shape
    measures, g = np.empty(count), np.zeros((count, corners, 3))
    for k in range(count):
        u = _span(points, cells[k, 0], cells[k, 1])
        if corners == 2:
            squared = u[0] ** 2 + u[1] ** 2 + u[2] ** 2
            measures[k] = np.sqrt(squared)
            for c in range(3):
                g[k, 1, c], g[k, 0, c] = u[c] / squared, -u[c] / squared
            continue
        v = _span(points, cells[k, 0], cells[k, 2])
        normal = _cross(u, v)
        w = _span(points, cells[k, 0], cells[k, 3]) if corners == 4 else normal
        determinant = normal[0] * w[0] + normal[1] * w[1] + normal[2] * w[2]
        measures[k] = abs(determinant) / 6 if corners == 4 else np.sqrt(determinant) / 2
        dual = _cross(v, w), _cross(w, u), normal
        for a in range(1, corners):
            for c in range(3):
                g[k, a, c] = dual[a - 1][c] / determinant
                g[k, 0, c] -= g[k, a, c]
    return measures, g


@kernel
def edge_sums(
    measures: Floats, g: Floats, cell_edges: Ints, pairs: Ints, edges: int
) -> tuple[Floats, Floats]:
    """For each edge, the sums over its cells of -|T| g_i.g_j and of |T|."""
    weights, patch = np.zeros(edges), np.zeros(edges)
    for k in range(len(measures)):
        for p in range(len(pairs)):
            weights[cell_edges[k, p]] -= measures[k] * _dot(g, k, pairs[p, 0], pairs[p, 1])
            patch[cell_edges[k, p]] += measures[k]
    return weights, patch


@kernel
def flatness(g: Floats, cell_edges: Ints, lengths: Floats) -> Floats:
    """A gradient's length is the inverse of its corner's height."""
    ratios = np.empty(len(g))
    for k in range(len(g)):
        longest = steepest = 0.0
        for p in range(cell_edges.shape[1]):
            longest = max(longest, lengths[cell_edges[k, p]])
        for a in range(g.shape[1]):
            steepest = max(steepest, _dot(g, k, a, a))
        ratios[k] = longest * np.sqrt(steepest)
    return ratios


@kernel
def incidence(table: Ints, items: int) -> tuple[Ints, Ints]:
    """Where each item occurs in `table`: flat positions `places[start[i]:start[i + 1]]`."""
    flat = table.reshape(table.size)
    start = np.zeros(items + 2, dtype=np.int64)
    for item in flat:
        start[item + 2] += 1
    for i in range(items):
        start[i + 2] += start[i + 1]
    places = np.empty(len(flat), dtype=np.uint32)
    for place in range(len(flat)):
        places[start[flat[place] + 1]] = place
        start[flat[place] + 1] += 1
    return start[:-1], places


@kernel
def gram_rows(
    measures: Floats, g: Floats, cell_edges: Ints, pairs: Ints, start: Ints, places: Ints
) -> tuple[Ints, Ints, Floats]:
    """G in CSR form, with the diagonal first in each row."""
    edges, per_cell = len(start) - 1, len(pairs)
    room = edges + (per_cell - 1) * len(places)  # pages that stay unused cost nothing
    indptr = np.zeros(edges + 1, dtype=np.int64)
    indices, data = np.empty(room, dtype=np.uint32), np.empty(room)
    position = np.full(edges, -1, dtype=np.int64)
    with_i, with_j = np.empty(4), np.empty(4)
    filled = 0
    for e in range(edges):
        indices[filled], data[filled], position[e] = e, 0.0, filled
        filled += 1
        for place in places[start[e] : start[e + 1]]:
            k, own = place // per_cell, place % per_cell
            for a in range(g.shape[1]):
                with_i[a] = _dot(g, k, pairs[own, 0], a) * measures[k] / 2
                with_j[a] = _dot(g, k, pairs[own, 1], a)
            for p in range(per_cell):
                f, a, b = cell_edges[k, p], pairs[p, 0], pairs[p, 1]
                if position[f] < indptr[e]:
                    indices[filled], data[filled], position[f] = f, 0.0, filled
                    filled += 1
                data[position[f]] += with_i[a] * with_j[b] + with_i[b] * with_j[a]
        indptr[e + 1] = filled
    return indptr, indices[:filled], data[:filled]


@kernel
def witness_tensors(g: Floats, cell_edges: Ints, pairs: Ints, witness: Floats) -> Floats:
    """Y_k = -sum_e nu_e sym(g_i g_j^T)."""
    tensors = np.empty((len(g), 6))
    for k in range(len(g)):
        xx = yy = zz = xy = yz = xz = 0.0
        for p in range(len(pairs)):
            a, b, nu = pairs[p, 0], pairs[p, 1], witness[cell_edges[k, p]]
            x, y, z = nu * g[k, a, 0], nu * g[k, a, 1], nu * g[k, a, 2]
            xx, yy, zz = xx - x * g[k, b, 0], yy - y * g[k, b, 1], zz - z * g[k, b, 2]
            xy -= x * g[k, b, 1] + y * g[k, b, 0]
            yz -= y * g[k, b, 2] + z * g[k, b, 1]
            xz -= x * g[k, b, 2] + z * g[k, b, 0]
        tensors[k, 0], tensors[k, 1], tensors[k, 2] = xx, yy, zz
        tensors[k, 3], tensors[k, 4], tensors[k, 5] = xy / 2, yz / 2, xz / 2
    return tensors


@kernel
def tensor_weights(
    measures: Floats, g: Floats, cell_edges: Ints, pairs: Ints, tensors: Floats, edges: int
) -> Floats:
    """The finite-element weights of the given tensors: -sum |T| g_i.Y g_j."""
    weights = np.zeros(edges)
    for k in range(len(g)):
        for p in range(len(pairs)):
            a, b = pairs[p, 0], pairs[p, 1]
            x, y, z = g[k, a, 0], g[k, a, 1], g[k, a, 2]
            weights[cell_edges[k, p]] -= measures[k] * (
                g[k, b, 0] * (tensors[k, 0] * x + tensors[k, 3] * y + tensors[k, 5] * z)
                + g[k, b, 1] * (tensors[k, 3] * x + tensors[k, 1] * y + tensors[k, 4] * z)
                + g[k, b, 2] * (tensors[k, 5] * x + tensors[k, 4] * y + tensors[k, 2] * z)
            )
    return weights


@kernel
def extreme_eigenvalues(tensors: Floats, dimension: int) -> tuple[Floats, Floats]:
    """The least and greatest eigenvalue of each tensor within its cell, in closed form."""
    least, greatest = np.empty(len(tensors)), np.empty(len(tensors))
    for k in range(len(tensors)):
        xx, yy, zz = tensors[k, 0], tensors[k, 1], tensors[k, 2]
        xy, yz, xz = tensors[k, 3], tensors[k, 4], tensors[k, 5]
        mean, shear = (xx + yy + zz) / dimension, 2 * (xy**2 + yz**2 + xz**2)
        if dimension < 3:
            radius = np.sqrt(max((xx**2 + yy**2 + zz**2 + shear) / dimension - mean**2, 0.0))
            least[k], greatest[k] = mean - radius, mean + radius
            continue
        xx, yy, zz = xx - mean, yy - mean, zz - mean
        radius = np.sqrt((xx**2 + yy**2 + zz**2 + shear) / 6)
        determinant = xx * yy * zz + 2 * xy * yz * xz - xx * yz**2 - yy * xz**2 - zz * xy**2
        cosine = determinant / (2 * radius**3) if radius > 1e-100 else 0.0
        angle = np.arccos(min(1.0, max(-1.0, cosine))) / 3
        least[k] = mean + 2 * radius * np.cos(angle + 2 * np.pi / 3)
        greatest[k] = mean + 2 * radius * np.cos(angle)
    return least, greatest
