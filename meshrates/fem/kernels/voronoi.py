"""Voronoi cells grown through a mesh of tetrahedra, behind `voronoi`.

The arithmetic is strict, so that every machine gets the same cells to the last bit.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from meshrates.fem.kernels import polygons
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.compiled import kernel
from meshrates.support.uncounted import loop, step

# A smaller share of a face is a tie that the offsets broke, and gives no claim to what is beyond.
LEAST_SHARE = 1e-8

# A simplex's candidates, their powers, polygons, its corners, and a point in each candidate's part.
Workspace: TypeAlias = tuple[Ints, Floats, Floats, Floats, Floats, Bools]


class Sites(NamedTuple):
    """The vertices, and the number that each adds to its squared distances."""

    points: Floats
    offsets: Floats


class Candidates(NamedTuple):
    """Cell k may be shared among `vertices[start[k]:start[k + 1]]`: its corners, then others."""

    start: Ints
    vertices: Ints


class Cuts(NamedTuple):
    """Room for the results. A row of `shares` is (simplex, vertex), and of `links` two vertices."""

    shares: Ints
    sizes: Floats
    wall_sizes: Floats
    links: Ints
    borders: Floats
    weights: Floats


@step
def _squared_distance(points: Floats, i: int, j: int) -> float:
    x, y, z = points[i, 0] - points[j, 0], points[i, 1] - points[j, 1], points[i, 2] - points[j, 2]
    return float(x * x + y * y + z * z)


@loop
def _fill_powers(sites: Sites, chosen: Ints, count: int, corners: int, powers: Floats) -> None:
    """The first `corners` of the `count` chosen vertices are the simplex."""
    points, offsets = sites
    for c in range(count):
        powers[c, 3] = 0.0
        for v in range(corners):
            powers[c, v] = _squared_distance(points, chosen[c], chosen[v]) + offsets[chosen[c]]


@loop
def _share_won(work: Floats, powers: Floats, count: int, c: int, face: int) -> float:
    a, b, d = (face + 1) % 4, (face + 2) % 4, (face + 3) % 4
    for other in range(count):  # mostly, one rival is nearer to the whole face
        if (
            (powers[c, a] > powers[other, a])
            & (powers[c, b] > powers[other, b])
            & (powers[c, d] > powers[other, d])
        ):
            return 0.0
    size = polygons.keep_nearest(work, polygons.set_corners(work, 4, face), powers, count, c, c)
    return polygons.share_of_face(work, size, face)


@kernel
def workspace(most: int) -> Workspace:
    """For cells with at most that many candidates."""
    tips = np.zeros((most, 4))
    for c in range(4):
        tips[c, c] = 1.0
    chosen, powers, work = np.empty(most, np.int64), np.empty((most, 4)), np.empty((3, most + 8, 4))
    return chosen, powers, work, np.zeros((4, 3)), tips, np.zeros(most, np.bool_)


@kernel
def grow(sites: Sites, cells: Ints, across: Ints) -> tuple[Ints, Ints]:
    """The fields of `Candidates`. `across[k, a]` is the cell opposite corner a, or -1.

    A candidate that wins part of a face becomes one of the cell beyond, which is visited again.
    """
    newest, counts = np.full(len(cells), -1), np.full(len(cells), 4)
    added, earlier = [0][:0], [0][:0]  # linked lists of the candidates that are not corners
    waiting = [len(cells) - 1 - k for k in range(len(cells))]
    is_waiting, known_to = np.ones(len(cells), np.bool_), np.full(len(sites.points), -1)
    chosen, powers, work = workspace(64)[:3]
    visit = 0
    while waiting:
        k = waiting.pop()
        is_waiting[k], count, entry = False, counts[k], newest[k]
        if count > len(chosen):
            chosen, powers, work = workspace(2 * count)[:3]
        for c in range(count):
            chosen[c] = cells[k, c] if c < 4 else added[entry]
            entry = entry if c < 4 else earlier[entry]
        _fill_powers(sites, chosen, count, 4, powers)
        for face in range(4):
            beyond, visit = across[k, face], visit + 1
            if beyond < 0:
                continue
            entry = newest[beyond]
            for c in range(counts[beyond]):
                known_to[cells[beyond, c] if c < 4 else added[entry]] = visit
                entry = entry if c < 4 else earlier[entry]
            for c in range(count):
                is_new = known_to[chosen[c]] != visit
                if is_new and _share_won(work, powers, count, c, face) > LEAST_SHARE:
                    added.append(chosen[c])
                    earlier.append(newest[beyond])
                    newest[beyond], counts[beyond] = len(added) - 1, counts[beyond] + 1
                    if not is_waiting[beyond]:
                        is_waiting[beyond] = True
                        waiting.append(beyond)
    start, vertices = np.zeros(len(cells) + 1, np.int64), np.empty(counts.sum(), np.int64)
    for k in range(len(cells)):
        start[k + 1], entry = start[k] + counts[k], newest[k]
        for c in range(counts[k]):
            vertices[start[k] + c] = cells[k, c] if c < 4 else added[entry]
            entry = entry if c < 4 else earlier[entry]
    return start, vertices


@loop
def _keep_winners(
    sites: Sites, chosen: Ints, count: int, corners: int, powers: Floats, work: Floats
) -> int:
    """Drop the candidates that later ones have pushed out, and fill `powers` for the rest.

    A cell asks for less than a facet, so that a voxel on a membrane has volume on both sides.
    """
    _fill_powers(sites, chosen, count, corners, powers)
    least, kept = LEAST_SHARE / 2 if corners == 4 else LEAST_SHARE, corners
    for c in range(corners, count):
        for face in range(0 if corners == 4 else 3, 4):
            if _share_won(work, powers, count, c, face) > least:
                chosen[kept] = chosen[c]
                kept += 1
                break
    if kept < count:
        _fill_powers(sites, chosen, kept, corners, powers)
    return kept


@step
def _fill_corners(points: Floats, chosen: Ints, count: int, corners: Floats) -> None:
    for v in range(1, count):
        for axis in range(3):
            corners[v, axis] = points[chosen[v], axis] - points[chosen[0], axis]


@loop
def cut_cells(
    sites: Sites, candidates: Candidates, cells: Ints, measures: Floats, room: Workspace, out: Cuts
) -> tuple[int, int]:
    """Fill in each voxel's volume in each cell, and each face's area and area over distance.

    A volume is a sum of cones from a point of its own: its vertex if that is a corner. Returns the
    numbers of shares and of links.
    """
    chosen, powers, work, corners, tips, has_tip = room
    shares = links = 0
    for row in range(len(cells)):
        first = candidates.start[cells[row]]
        count = candidates.start[cells[row] + 1] - first
        for c in range(count):
            chosen[c] = candidates.vertices[first + c]
        count = _keep_winners(sites, chosen, count, 4, powers, work)
        _fill_corners(sites.points, chosen, 4, corners)
        for c in range(count):
            out.shares[shares + c, 0], out.shares[shares + c, 1] = row, chosen[c]
            has_tip[c] = c < 4
        for c in range(count):
            for other in range(c + 1, count):
                size = polygons.set_bisector(work, powers, c, other, 4)
                size = polygons.keep_nearest(work, size, powers, count, c, other)
                if size < 3:
                    continue
                area = polygons.area(work, size, corners)
                weight = area / np.sqrt(_squared_distance(sites.points, chosen[c], chosen[other]))
                out.links[links, 0], out.links[links, 1] = chosen[c], chosen[other]
                out.borders[links], out.weights[links] = area, weight
                links += 1
                for own in (c, other):
                    for v in range(0 if has_tip[own] else 4):
                        tips[own, v] = work[0, 0, v]
                    has_tip[own] = True
                    height = abs(polygons.lead(tips, own, powers, c, other))
                    out.sizes[shares + own] += weight * height / 6
        for c in range(count):
            for face in range(4):
                if has_tip[c] and tips[c, face] > 0:
                    base = _share_won(work, powers, count, c, face)
                    out.sizes[shares + c] += base * tips[c, face] * measures[row]
        shares += count
    return shares, links


@loop
def cut_facets(
    sites: Sites, candidates: Candidates, cells: Ints, facets: Ints, is_wall: Ints,
    room: Workspace, out: Cuts,
) -> tuple[int, int]:  # fmt: skip
    """The same for facets of `cells`: areas, borders, and borders over projected distance.

    The wall sizes are the lengths along each side, opposite a corner, that `is_wall`.
    """
    (chosen, powers, work, corners, _, _), points = room, sites.points
    shares = links = 0
    for row in range(len(facets)):
        a, b, d = facets[row, 0], facets[row, 1], facets[row, 2]
        chosen[0], chosen[1], chosen[2], count = a, b, d, 3
        for entry in range(candidates.start[cells[row]], candidates.start[cells[row] + 1]):
            vertex = candidates.vertices[entry]
            if vertex != a and vertex != b and vertex != d:
                chosen[count] = vertex
                count += 1
        count = _keep_winners(sites, chosen, count, 3, powers, work)
        _fill_corners(points, chosen, 3, corners)
        nx = corners[1, 1] * corners[2, 2] - corners[1, 2] * corners[2, 1]
        ny = corners[1, 2] * corners[2, 0] - corners[1, 0] * corners[2, 2]
        nz = corners[1, 0] * corners[2, 1] - corners[1, 1] * corners[2, 0]
        twice_area = np.sqrt(nx * nx + ny * ny + nz * nz)
        for c in range(count):
            out.shares[shares, 0], out.shares[shares, 1] = row, chosen[c]
            out.sizes[shares] = _share_won(work, powers, count, c, 3) * twice_area / 2
            for side in range(3):
                size = polygons.set_corners(work, 3, side) if is_wall[row, side] else 0
                size = polygons.keep_nearest(work, size, powers, count, c, c)
                out.wall_sizes[shares] += polygons.length(work, size, corners)
            shares += 1
            for other in range(c + 1, count):
                size = polygons.set_bisector(work, powers, c, other, 3)
                size = polygons.keep_nearest(work, size, powers, count, c, other)
                if size < 2:
                    continue
                i, j = chosen[c], chosen[other]
                x, y = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
                z = points[j, 2] - points[i, 2]
                x, y, z = y * nz - z * ny, z * nx - x * nz, x * ny - y * nx
                projected = np.sqrt(x * x + y * y + z * z) / twice_area
                if projected > 0:
                    out.links[links, 0], out.links[links, 1] = i, j
                    out.borders[links] = polygons.length(work, size, corners)
                    out.weights[links] = out.borders[links] / projected
                    links += 1
    return shares, links


@kernel
def nearest(points: Floats, start: Ints, vertices: Ints, positions: Floats) -> Ints:
    """For each of `positions[k]`, the nearest of `vertices[start[k]:start[k + 1]]`."""
    owners = np.zeros(positions.shape[:2], np.int64)
    for k in range(len(positions)):
        for p in range(positions.shape[1]):
            least = np.inf
            for entry in range(start[k], start[k + 1]):
                squared = 0.0
                for axis in range(3):
                    squared += (positions[k, p, axis] - points[vertices[entry], axis]) ** 2
                if squared < least:
                    least, owners[k, p] = squared, vertices[entry]
    return owners
