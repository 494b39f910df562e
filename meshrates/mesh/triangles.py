"""Proper triangles from the polygons and the collapsed triangles that surfaces come with."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from meshrates.mesh import defects
from meshrates.mesh.coincidence import same_place_within
from meshrates.mesh.defects import Defect, listed
from meshrates.mesh.kernels import label_pieces, sizes_and_reaches
from meshrates.mesh.mesh import Group
from meshrates.support.arrays import Bools, Floats, Ints

_MOST_CORNERS = 500  # cutting ears off a polygon that is not convex takes cubic time
_STRAIGHT = 1e-10  # of a polygon's squared size: a corner that turns less is no corner
_NO_LENGTH = 1e-6  # of the usual edge, so that one stray vertex cannot make all edges look short
_MOST_ROUNDS = 50  # each mends a layer of flat triangles, and real surfaces have two or three


def inherited(groups: tuple[Group, ...], origins: Ints) -> tuple[Group, ...]:
    """The groups of new cells, each of which is part of the old cell `origins`, in rising order."""

    def parts(members: Ints) -> Ints:
        first = np.searchsorted(origins, members)
        counts = np.searchsorted(origins, members, side="right") - first
        shifts = np.repeat(first - (np.cumsum(counts) - counts), counts)
        return np.asarray(shifts + np.arange(len(shifts)))

    return tuple(
        replace(group, members=parts(group.members)) if group.kind == "cells" else group
        for group in groups
    )


def split_polygons(points: Floats, polygons: Ints, numbers: Ints) -> Ints:
    """The triangles of each polygon, shaped (polygons, corners - 2, 3), by cutting off ears."""
    if polygons.shape[1] > _MOST_CORNERS:
        raise Defect(f"cell {numbers[0]} has over {_MOST_CORNERS} corners. Triangulate the mesh.")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    spokes = points[polygons] - points[polygons[:, :1]]
    normals = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    straight = _STRAIGHT * (spokes**2).sum(axis=2).max(axis=1, keepdims=True)
    ears = []
    while (count := polygons.shape[1]) > 3:
        tips = _best_ears(points[polygons], normals, straight)[:, None]
        ears.append(np.take_along_axis(polygons, (tips + np.arange(-1, 2)) % count, axis=1))
        polygons = polygons[np.arange(count) != tips].reshape(-1, count - 1)
    triangles = np.stack([*ears, polygons], axis=1)

    first, second, third = np.moveaxis(points[triangles], 2, 0)
    areas = np.cross(second - first, third - first)
    is_backward = np.einsum("kti,ki->kt", areas, normals) <= 0
    if (crossed := (is_backward & (np.linalg.norm(areas, axis=2) > straight)).any(axis=1)).any():
        raise Defect(
            f"the outline crosses itself in {listed('cell', numbers[crossed])}. "
            "Triangulate the mesh in the program that made it."
        )
    return triangles


def _best_ears(tips: Floats, normals: Floats, straight: Floats) -> Ints:
    """In each polygon, the corner with the shortest cut that stays within the outline."""
    before, after = np.roll(tips, 1, axis=1), np.roll(tips, -1, axis=1)
    is_ear = np.einsum("kci,ki->kc", np.cross(tips - before, after - tips), normals) > straight
    dented = np.flatnonzero(~is_ear.all(axis=1))
    blocks = np.ones((len(dented), tips.shape[1], tips.shape[1]), dtype=bool)  # by ear and corner
    for start, end in ((before, tips), (tips, after), (after, before)):
        offsets = tips[dented, None] - start[dented, :, None]
        inward = np.cross(normals[dented, None], (end - start)[dented])
        blocks &= np.einsum("keci,kei->kec", offsets, inward) >= -straight[dented, None]
        blocks &= offsets.any(axis=3)  # an ear's own corners do not block it
    is_ear[dented] &= ~blocks.any(axis=2)
    cuts = np.linalg.norm(after - before, axis=2)
    return np.asarray(np.where(is_ear, cuts, np.inf).argmin(axis=1))


def repeat_a_vertex(triangles: Ints) -> Bools:
    return np.asarray((triangles == np.roll(triangles, 1, axis=1)).any(axis=1))


def first_along_empty_edges(points: Floats, triangles: Ints) -> Ints:
    """For each vertex, the first one that edges of no length join it to."""
    ends = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    usual = np.median(lengths.reshape(-1, 3).max(axis=1))
    is_empty = lengths <= min(same_place_within(points), _NO_LENGTH * usual)
    return label_pieces(ends[is_empty], len(points))


def without_flat(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """The same surface with no triangle of zero area, and the old triangle that each new one is in.

    Dropping three vertices in a row would leave a slit. So the triangles across the long edge are
    split at the middle vertex.
    """
    origins = np.flatnonzero(~repeat_a_vertex(triangles))
    triangles = triangles[origins]
    for _ in range(_MOST_ROUNDS):
        sizes, longest = sizes_and_reaches(points, triangles)
        flat = np.flatnonzero(defects.are_flat(points, sizes, longest, 2))
        if not len(flat):
            break
        parts = _split_neighbours(points, triangles, flat[np.argsort(-longest[flat])])
        counts = np.ones(len(triangles), dtype=np.int64)
        counts[list(parts)] = [len(rows) for rows in parts.values()]
        is_new = np.repeat(counts != 1, counts)
        triangles, origins = np.repeat(triangles, counts, axis=0), np.repeat(origins, counts)
        triangles[is_new] = np.reshape([row for k in sorted(parts) for row in parts[k]], (-1, 3))
    return triangles, origins


def _split_neighbours(points: Floats, triangles: Ints, flat: Ints) -> dict[int, list[Ints]]:
    """What replaces triangles: nothing for a flat one, and two halves for its neighbours."""
    around: dict[int, set[int]] = defaultdict(set)
    for cell, corner in np.argwhere(np.isin(triangles, triangles[flat])).tolist():
        around[triangles[cell, corner]].add(cell)
    parts: dict[int, list[Ints]] = {}
    for row in triangles[flat]:
        across = np.linalg.norm(points[np.roll(row, 1)] - points[np.roll(row, -1)], axis=1)
        middle, *ends = np.roll(row, -across.argmax())
        sharing = around[ends[0]] & around[ends[1]]
        if sharing.isdisjoint(parts):  # otherwise it waits for the next round
            for cell in sharing:
                halves = [np.where(triangles[cell] == end, middle, triangles[cell]) for end in ends]
                parts[cell] = [] if middle in triangles[cell] else halves
    return parts
