"""Compiled loops behind `topology` and `defects`."""

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import kernel


@kernel
def number_rows(cells: Ints, corners: Ints, vertices: int) -> tuple[Ints, Ints]:
    """Number the distinct faces `cells[k, corners[f]]`, of one to three vertices each.

    Faces are put in buckets by their least vertex, so that only short runs need sorting.
    """
    per_cell, width = corners.shape
    start = np.zeros(vertices + 2, dtype=np.int64)
    for k in range(len(cells)):
        for f in range(per_cell):
            least = vertices
            for c in range(width):
                least = min(least, cells[k, corners[f, c]])
            start[least + 2] += 1
    for v in range(vertices):
        start[v + 2] += start[v + 1]

    total = len(cells) * per_cell
    keys = np.empty(total, dtype=np.int64)  # the middle and the greatest vertex, in one number
    slots = np.empty(total, dtype=np.int64)
    for k in range(len(cells)):
        for f in range(per_cell):
            least, greatest, vertex_sum = vertices, 0, 0
            for c in range(width):
                vertex = cells[k, corners[f, c]]
                least, greatest = min(least, vertex), max(greatest, vertex)
                vertex_sum += vertex
            middle = vertex_sum - least - greatest if width == 3 else 0
            keys[start[least + 1]] = (middle << 32) | greatest
            slots[start[least + 1]] = k * per_cell + f
            start[least + 1] += 1

    numbers = np.empty(total, dtype=np.int64)
    count = 0
    for v in range(vertices):
        _sort_run(keys, slots, start[v], start[v + 1])
        for i in range(start[v], start[v + 1]):
            count += i == start[v] or keys[i] != keys[i - 1]
            numbers[slots[i]] = count - 1
    rows = np.empty((count, width), dtype=np.int64)
    row = -1
    for v in range(vertices):
        for i in range(start[v], start[v + 1]):
            if i == start[v] or keys[i] != keys[i - 1]:
                row += 1
                rows[row, width // 2] = keys[i] >> 32
                rows[row, 0], rows[row, width - 1] = v, keys[i] & 0xFFFFFFFF
    return rows, numbers.reshape(len(cells), per_cell)


@kernel
def _sort_run(keys: Ints, slots: Ints, first: int, stop: int) -> None:
    """Shell sort, which is insertion sort on the usual short run and stays quick on a long one."""
    gap = 1
    while gap * 12 < stop - first:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(first + gap, stop):
            key, slot, j = keys[i], slots[i], i
            while j - gap >= first and keys[j - gap] > key:
                keys[j], slots[j] = keys[j - gap], slots[j - gap]
                j -= gap
            keys[j], slots[j] = key, slot
        gap //= 3


@kernel
def sizes_and_reaches(points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """Each cell's determinant (on a surface, twice its area), and its longest edge."""
    sizes, longest = np.empty(len(cells)), np.empty(len(cells))
    corners, axes = cells.shape[1], points.shape[1]
    span = np.zeros((4, 3))
    for k in range(len(cells)):
        most = 0.0
        for c in range(1, corners):
            for axis in range(axes):
                span[c, axis] = points[cells[k, c], axis] - points[cells[k, 0], axis]
            for other in range(c):
                square = 0.0
                for axis in range(3):
                    step = span[c, axis] - span[other, axis]
                    square += step * step
                most = max(most, square)
        x = span[1, 1] * span[2, 2] - span[1, 2] * span[2, 1]
        y = span[1, 2] * span[2, 0] - span[1, 0] * span[2, 2]
        z = span[1, 0] * span[2, 1] - span[1, 1] * span[2, 0]
        if corners == 4:
            sizes[k] = x * span[3, 0] + y * span[3, 1] + z * span[3, 2]
        else:
            sizes[k] = z if axes == 2 else np.sqrt(x * x + y * y + z * z)
        longest[k] = np.sqrt(most)
    return sizes, longest


@kernel
def label_pieces(cells: Ints, vertices: int) -> Ints:
    """The least vertex of the connected piece that each vertex is in, by union-find."""
    parent = np.arange(vertices)
    for k in range(len(cells)):
        for c in range(1, cells.shape[1]):
            a, b = cells[k, 0], cells[k, c]
            while parent[a] != a:
                parent[a] = parent[parent[a]]
                a = parent[a]
            while parent[b] != b:
                parent[b] = parent[parent[b]]
                b = parent[b]
            parent[max(a, b)] = min(a, b)
    for v in range(vertices):
        parent[v] = parent[parent[v]]
    return parent


@kernel
def count_overlaps(of_cell: Ints, signs: Floats) -> Ints:
    """At how many of its facets each cell has another cell on its own side.

    With a cell's vertices sorted, it lies on side sign * (-1)^i of its facet i.
    """
    cells, corners = of_cell.shape
    on_side = np.zeros(2 * cells * corners, dtype=np.uint8)
    overlaps = np.zeros(cells, dtype=np.int64)
    for counting in range(2):
        for k in range(cells):
            for i in range(corners):
                side = 2 * of_cell[k, i] + ((i + (signs[k] > 0)) & 1)
                if counting:
                    overlaps[k] += on_side[side] > 1
                elif on_side[side] < 2:
                    on_side[side] += 1
    return overlaps
