"""Loops over a vector field on the vertices, behind `drift`."""

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import fast_kernel


@fast_kernel
def drift_of(points: Floats, edges: Ints, change: Floats) -> Floats:
    """(R change)_i = sum_j change_ij (x_j - x_i)."""
    drift = np.zeros_like(points)
    for e in range(len(edges)):
        i, j = np.uint64(edges[e, 0]), np.uint64(edges[e, 1])
        for c in range(3):
            push = change[e] * (points[j, c] - points[i, c])
            drift[i, c] += push
            drift[j, c] -= push
    return drift


@fast_kernel
def stretches(points: Floats, edges: Ints, field: Floats) -> Floats:
    """(R^T field)_e = (field_i - field_j).(x_j - x_i)."""
    result = np.zeros(len(edges))
    for e in range(len(edges)):
        i, j = np.uint64(edges[e, 0]), np.uint64(edges[e, 1])
        for c in range(3):
            result[e] += (field[i, c] - field[j, c]) * (points[j, c] - points[i, c])
    return result


@fast_kernel
def strain_weights(
    measures: Floats, g: Floats, cells: Ints, cell_edges: Ints, field: Floats, edges: int
) -> Floats:
    """G R^T field, as sum |T| g_i.eps(field) g_j, which loses no digits on slivers."""
    weights = np.zeros(edges)
    corners = cells.shape[1]
    for k in range(len(cells)):
        xx = yy = zz = xy = yz = xz = 0.0
        for a in range(corners):
            i, x, y, z = np.uint64(cells[k, a]), g[k, a, 0], g[k, a, 1], g[k, a, 2]
            u, v, w = field[i, 0], field[i, 1], field[i, 2]
            xx, yy, zz = xx + u * x, yy + v * y, zz + w * z
            xy, yz, xz = xy + u * y + v * x, yz + v * z + w * y, xz + u * z + w * x
        xy, yz, xz = xy / 2, yz / 2, xz / 2
        p = 0
        for a in range(corners - 1):
            x, y, z = g[k, a, 0] * measures[k], g[k, a, 1] * measures[k], g[k, a, 2] * measures[k]
            u, v, w = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
            for b in range(a + 1, corners):
                weights[np.uint64(cell_edges[k, p])] += (
                    u * g[k, b, 0] + v * g[k, b, 1] + w * g[k, b, 2]
                )
                p += 1
    return weights


@fast_kernel
def strain_blocks(
    measures: Floats, g: Floats, cells: Ints, cell_edges: Ints, place: Ints, diagonal_place: Ints
) -> Floats:
    """The 3 x 3 blocks of A below the diagonal, and half of those on it, at the given places.

    A_ab = |T|/2 (g_a.g_b I + g_b g_a^T).
    """
    blocks = np.zeros((len(place) + len(diagonal_place), 3, 3))
    corners = cells.shape[1]
    for k in range(len(cells)):
        p = 0
        for first in range(corners):
            for second in range(first, corners):
                if first == second:
                    n, share = diagonal_place[cells[k, first]], measures[k] / 4
                else:
                    n, share = place[cell_edges[k, p]], measures[k] / 2
                    p += 1
                a, b = (first, second) if cells[k, first] > cells[k, second] else (second, first)
                dot = g[k, a, 0] * g[k, b, 0] + g[k, a, 1] * g[k, b, 1] + g[k, a, 2] * g[k, b, 2]
                for r in range(3):
                    for c in range(3):
                        blocks[n, r, c] += share * (g[k, b, r] * g[k, a, c] + (r == c) * dot)
    return blocks
