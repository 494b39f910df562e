"""Compiled loops behind `topology`."""

import numpy as np

from meshrates.support.arrays import Ints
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
