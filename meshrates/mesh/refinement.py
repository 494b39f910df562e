"""Bisecting edges, with all the cells and facets around each.

The geometry and the groups stay as they are, and old vertices keep their numbers. Every simplex
takes its marked edges in the same order, so neighbours agree on their common facets.
"""

from dataclasses import replace

import numpy as np

from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.topology import local_edges
from meshrates.support.arrays import Ints


def bisected(mesh: Mesh, edges: Ints) -> Mesh:
    """The mesh with a new vertex in the middle of each of these distinct edges."""
    edges, count = np.sort(edges, axis=1), len(mesh.points)
    lengths = np.linalg.norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]], axis=1)
    edges = edges[np.argsort(-lengths, kind="stable")]  # longest first gives the best shapes
    cells, parents = _split(mesh.cells, edges, count)

    def inherited(group: Group) -> Group:
        if group.kind == "facets":
            return replace(group, members=np.sort(_split(group.members, edges, count)[0], axis=1))
        if group.kind == "cells":
            return replace(group, members=np.flatnonzero(np.isin(parents, group.members)))
        between = np.flatnonzero(np.isin(edges, group.members).all(axis=1))
        return replace(group, members=np.append(group.members, count + between))

    numbers = mesh.vertex_numbers
    return replace(
        mesh,
        points=np.vstack([mesh.points, mesh.points[edges].mean(axis=1)]),
        cells=cells,
        groups=tuple(map(inherited, mesh.groups)),
        vertex_numbers=None if numbers is None else np.append(numbers, np.full(len(edges), -1)),
    )


def _split(simplices: Ints, edges: Ints, first_vertex: int) -> tuple[Ints, Ints]:
    """The children, in the order of their parents, and each one's parent."""
    keys = edges[:, 0] << 32 | edges[:, 1]
    order, pairs = np.argsort(keys), local_edges(simplices.shape[1])
    keys, ranks = np.append(keys[order], np.iinfo(np.int64).max), np.append(order, len(edges))
    parents, finished = np.arange(len(simplices)), []
    while len(simplices):
        ends = np.sort(simplices[:, pairs], axis=2)
        own = ends[..., 0] << 32 | ends[..., 1]
        places = np.searchsorted(keys, own)
        own_ranks = np.where(keys[places] == own, ranks[places], len(edges))
        rank = own_ranks.min(axis=1)
        marked = rank < len(edges)
        finished.append((simplices[~marked], parents[~marked]))
        halves = np.stack([simplices[marked]] * 2)
        for half, corner in zip(halves, pairs[own_ranks[marked].argmin(axis=1)].T, strict=True):
            half[np.arange(len(half)), corner] = first_vertex + rank[marked]
        simplices, parents = np.concatenate(halves), np.tile(parents[marked], 2)
    children, parents = (np.concatenate(arrays) for arrays in zip(*finished, strict=True))
    order = np.argsort(parents, kind="stable")
    return children[order], parents[order]
