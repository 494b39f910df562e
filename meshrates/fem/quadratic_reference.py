"""Quadratic elements on a species' cells: the stand-in for the diffusion equation itself.

Their modes are upper bounds, with an error of fourth order in the size of the cells.
"""

from dataclasses import replace

import numpy as np

from meshrates.fem.linear_reference import LinearReference, rows_by_label
from meshrates.fem.quadratic_piece import QuadraticPiece
from meshrates.fem.quadratic_space import QuadraticSpace
from meshrates.mesh.topology import local_edges, simplex_measures
from meshrates.support.arrays import Floats, Ints
from meshrates.support.distinct import distinct


def quadratic_pieces(linear: LinearReference) -> list[QuadraticPiece]:
    """One for each of the linear reference's pieces, whose vertices are its first unknowns."""
    cells, constants, flatness, keys = _cell_space(linear)
    wall = _wall_space(linear, keys, cells.size)
    if len(linear.pieces) == 1:
        return [QuadraticPiece(linear.pieces[0], cells, wall, constants, flatness)]
    labels = np.empty(len(linear.vertices), dtype=np.int64)
    for label, piece in enumerate(linear.pieces):
        labels[piece.vertices] = label
    pieces, count = [], len(linear.pieces)
    rows = (rows_by_label(labels[space.unknowns[:, 0]], count) for space in (cells, wall))
    for piece, own, own_wall in zip(linear.pieces, *rows, strict=True):
        used = distinct(cells.unknowns[own])
        spaces = _restricted(cells, own, used), _restricted(wall, own_wall, used)
        pieces.append(QuadraticPiece(piece, *spaces, constants[own], flatness[own]))
    return pieces


def _cell_space(linear: LinearReference) -> tuple[QuadraticSpace, Floats, Floats, Ints]:
    """Also each cell's constant and flatness, and a key for each edge that is a straight one."""
    parts = [
        (geometry, share)
        for geometry, share in zip(linear.geometries, linear.shares, strict=True)
        if geometry.dimension == linear.dimension
    ]
    keys, unknowns, weights, count, first = [], [], [], len(linear.vertices), 0
    for geometry, share in parts:
        # A flipped edge may have the ends of another, so it gets a key of its own.
        own_keys, flipped = _keys(linear.position[geometry.ends]), np.array(False)
        if before := geometry.unflipped:
            flipped = own_keys != _keys(linear.position[before.ends])
            flipped |= geometry.lengths != before.lengths
        keys.append(np.where(flipped, -1 - first - np.arange(len(own_keys)), own_keys))
        corners = linear.position[geometry.vertices][geometry.cells]
        unknowns.append(np.hstack([corners, geometry.cell_edges + (count + first)], dtype=np.int32))
        weights.append(share * geometry.cell_weights())
        first += len(own_keys)
    all_keys, all_unknowns = np.concatenate(keys), np.concatenate(unknowns)
    if len(parts) > 1:  # the parts share the edges on their borders
        all_keys, merged = np.unique(all_keys, return_inverse=True)
        all_unknowns = np.append(np.arange(count), count + merged).astype(np.int32)[all_unknowns]
    measures = np.concatenate([geometry.measures for geometry, _ in parts])
    constants = np.concatenate([np.full(len(geometry.cells), share) for geometry, share in parts])
    flatness = np.concatenate([geometry.flatness for geometry, _ in parts])
    space = QuadraticSpace(all_unknowns, np.concatenate(weights), measures, count + len(all_keys))
    return space, constants, flatness, all_keys


def _wall_space(linear: LinearReference, keys: Ints, size: int) -> QuadraticSpace:
    facets = linear.boundary
    wanted = _keys(facets[:, local_edges(facets.shape[1]).reshape(-1, 2)])
    near = np.flatnonzero((keys >= 0) & ~linear.interior[np.maximum(keys, 0) >> 32])
    near = near[np.argsort(keys[near])]
    edges = len(linear.vertices) + near[np.searchsorted(keys[near], wanted)]
    measures = simplex_measures(linear.points, facets)
    return QuadraticSpace(np.hstack([facets, edges]), np.zeros(edges.shape), measures, size)


def _keys(ends: Ints) -> Ints:
    return np.asarray(
        np.minimum(ends[..., 0], ends[..., 1]) << 32 | np.maximum(ends[..., 0], ends[..., 1])
    )


def _restricted(space: QuadraticSpace, rows: Ints, used: Ints) -> QuadraticSpace:
    unknowns = np.searchsorted(used, space.unknowns[rows]).astype(np.int32)
    weights, measures = space.weights[rows], space.measures[rows]
    return replace(space, unknowns=unknowns, weights=weights, measures=measures, size=len(used))
