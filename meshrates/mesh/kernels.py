"""Compiled loops behind `topology` and `defects`."""

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import inlined, kernel

_SHORT_RUN = 200  # up to which comparing all pairs, free of branches, is quicker than sorting
_KEYS_PER_GAP = 12  # Shell sort gains nothing from gaps that leave only a few keys to compare


def number_rows(cells: Ints, corners: Ints, vertices: int) -> tuple[Ints, Ints]:
    """Number the distinct faces `cells[k, corners[f]]`, of one to three vertices each.

    Faces are put in runs by their least vertex, so that each is compared with only a few others.
    """
    # From NumPy, whose huge pages make them quicker to fill than Numba's.
    keys, places, distinct = (np.empty(len(cells) * len(corners), np.int64) for _ in range(3))
    start = _in_runs(cells, corners, vertices, keys, places)
    rows = _number_runs(start, keys, places, distinct, corners.shape[1])
    return rows, places.reshape(len(cells), len(corners))


@kernel
def _number_runs(start: Ints, keys: Ints, places: Ints, distinct: Ints, width: int) -> Ints:
    """The distinct faces. Each entry of `places` becomes its face's number."""
    vertices = len(start) - 1
    longest = 0
    for v in range(vertices):
        longest = max(longest, start[v + 1] - start[v])
    ranks, ordered = np.empty(longest, dtype=np.int64), np.empty(longest, dtype=np.int64)
    ends = np.zeros(vertices + 1, dtype=np.int64)
    count = 0
    for v in range(vertices):
        run = keys[start[v] : start[v + 1]]
        _rank(run, ranks, ordered)
        for i in range(len(run)):  # from here on, `ordered` and then `run` hold faces' numbers
            distinct[count], ordered[i] = ordered[i], count
            count += distinct[count] >= 0
        for i in range(len(run)):
            run[i] = ordered[ranks[i]]
        ends[v + 1] = count
    for i in range(len(places)):
        places[i] = keys[places[i]]

    rows = np.empty((count, width), dtype=np.int64)
    for v in range(vertices):
        for row in range(ends[v], ends[v + 1]):
            rows[row, width // 2] = distinct[row] >> 32
            rows[row, 0], rows[row, width - 1] = v, distinct[row] & 0xFFFFFFFF
    return rows


@kernel
def _in_runs(cells: Ints, corners: Ints, vertices: int, keys: Ints, places: Ints) -> Ints:
    """Where each vertex's run starts. Fills in the faces' keys in the runs, and each face's place.

    A key holds the middle and the greatest vertex in one number.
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

    for k in range(len(cells)):
        for f in range(per_cell):
            least, greatest, vertex_sum = vertices, 0, 0
            for c in range(width):
                vertex = cells[k, corners[f, c]]
                least, greatest = min(least, vertex), max(greatest, vertex)
                vertex_sum += vertex
            middle = vertex_sum - least - greatest if width == 3 else 0
            place = start[least + 1]
            keys[place], places[k * per_cell + f] = (middle << 32) | greatest, place
            start[least + 1] = place + 1
    return start[:-1]


@inlined
def _rank(keys: Ints, ranks: Ints, ordered: Ints) -> None:
    """How many keys are below each key, and the sorted keys with -1 in place of repeats."""
    size = len(keys)
    if size <= _SHORT_RUN:
        for i in range(size):
            key, below = keys[i], 0
            for j in range(size):
                below += keys[j] < key
            ranks[i] = below
    else:
        _rank_by_sorting(keys, ranks, ordered)
    for i in range(size):
        ordered[i] = -1
    for i in range(size):
        ordered[ranks[i]] = keys[i]


@kernel
def _rank_by_sorting(keys: Ints, ranks: Ints, order: Ints) -> None:
    """By Shell sort, which compiles far more quickly than NumPy's."""
    for i in range(len(keys)):
        order[i] = i
    gap = 1
    while gap * _KEYS_PER_GAP < len(keys):
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, len(keys)):
            index, j = order[i], i
            while j >= gap and keys[order[j - gap]] > keys[index]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = index
        gap //= 3
    for i in range(len(keys)):
        is_repeat = i > 0 and keys[order[i]] == keys[order[i - 1]]
        ranks[order[i]] = ranks[order[i - 1]] if is_repeat else i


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
