"""Loops over cells, behind `geometry` and `tensors`.

Vectors always have three components. A symmetric tensor has six: xx, yy, zz, xy, yz, xz.
`pairs[p]` names the two corners of a cell's edge p. The largest arrays come from NumPy, whose
huge pages make them quicker to fill than Numba's.
"""

from typing import Any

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


@inlined
def _dots(g: Floats, k: Any, a: Any, corners: int) -> tuple[float, float, float, float]:
    """Corner a's gradient with each corner's. The last one stands in for any that are missing."""
    third, fourth = min(2, corners - 1), corners - 1
    return _dot(g, k, a, 0), _dot(g, k, a, 1), _dot(g, k, a, third), _dot(g, k, a, fourth)


def hat_gradients(points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """Each cell's measure, and the gradients of its hat functions, tangent to the cell."""
    g = np.zeros((*cells.shape, 3))
    return _fill_gradients(points, cells, g), g


@kernel
def _fill_gradients(points: Floats, cells: Ints, g: Floats) -> Floats:
    count, corners = cells.shape
    measures = np.empty(count)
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
    return measures


@kernel
def orient_and_measure(edges: Ints, vertices: Ints, points: Floats) -> Floats:
    """The edges' lengths. Each is turned to run from the lower of its `vertices`."""
    lengths = np.empty(len(edges))
    for e in range(len(edges)):
        i, j = edges[e, 0], edges[e, 1]
        edges[e, 0], edges[e, 1] = (i, j) if vertices[i] < vertices[j] else (j, i)
        x, y, z = _span(points, i, j)
        lengths[e] = np.sqrt(x * x + y * y + z * z)
    return lengths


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


def gram_rows(
    measures: Floats, g: Floats, cell_edges: Ints, start: Ints, places: Ints
) -> tuple[Ints, Ints, Floats]:
    """G in CSR form, with the diagonal first in each row."""
    room = len(start) + (cell_edges.shape[1] - 1) * len(places)  # unused pages cost nothing
    indices, data = np.empty(room, dtype=np.uint32), np.zeros(room)
    indptr = _fill_gram(measures, g, cell_edges, start, places, (0,) * g.shape[1], indices, data)
    return indptr, indices[: indptr[-1]], data[: indptr[-1]]


@kernel
def _fill_gram(
    measures: Floats,
    g: Floats,
    cell_edges: Ints,
    start: Ints,
    places: Ints,
    corners: tuple[int, ...],
    indices: Ints,
    data: Floats,
) -> Ints:
    """The number of corners is the length of a tuple, so that the loops over them unroll."""
    count, edges = len(corners), len(start) - 1
    per_cell = np.uint64(count * (count - 1) // 2)
    ends = np.zeros((6, 2), dtype=np.uint64)
    p = 0
    for a in range(count):
        for b in range(a + 1, count):
            ends[p, 0], ends[p, 1] = a, b
            p += 1
    indptr = np.zeros(edges + 1, dtype=np.int64)
    position = np.zeros(edges, dtype=np.uint64)
    filled = np.uint64(0)
    for e in range(edges):
        diagonal = position[e] = filled
        indices[diagonal] = e
        filled += np.uint64(1)
        for n in range(np.uint64(start[e]), np.uint64(start[e + 1])):
            k, own = places[n] // per_cell, places[n] % per_cell
            i, j, half, p = ends[own, 0], ends[own, 1], measures[k] / 2, 0
            with_i = _dots(g, k, i, count)
            with_j = _dots(g, k, j, count)
            for a in range(count):
                for b in range(a + 1, count):
                    f = np.uint64(cell_edges[k, p])
                    p += 1
                    # Without a branch, which could not be predicted.
                    is_new = (position[f] <= diagonal) & (f != e)
                    slot = position[f] = filled if is_new else position[f]
                    filled += np.uint64(is_new)
                    indices[slot] = f
                    data[slot] += half * (with_i[a] * with_j[b] + with_i[b] * with_j[a])
        indptr[e + 1] = filled
    return indptr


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


@kernel
def second_moments(points: Floats, start: Ints, targets: Ints, rates: Floats) -> Floats:
    """sum_j q_ij t t^T / 2 for each column i of a generator, as full matrices."""
    moments = np.zeros((len(points), 3, 3))
    for i in range(len(points)):
        for n in range(start[i], start[i + 1]):
            t = _span(points, i, targets[n])
            for a in range(3):
                for b in range(3):
                    moments[i, a, b] += rates[n] * t[a] * t[b] / 2
    return moments
