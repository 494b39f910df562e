"""The intrinsic Delaunay triangulation: plain FEM on better triangles of the same surface.

A flip replaces the common edge of two triangles by the other diagonal of their unfolded
quadrilateral. Only lengths change, so the surface keeps its shape and the vertices their places.
Afterwards, only edges that must not flip can be negative, and MBE deals with those.
"""

from dataclasses import replace

import numpy as np

from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels import assembly
from meshrates.fem.kernels import flips as kernels
from meshrates.support.arrays import Ints
from meshrates.support.errors import Mismatch

_SIDES = [0, 2, 1]  # between the order of `Geometry.pairs` and the order around a triangle


def delaunay(geometry: Geometry, fixed_edges: Ints) -> tuple[Geometry, Ints]:
    """The flipped geometry and its flips, as stored. `fixed_edges` has the mesh's indices."""
    mesh = _triangulation(geometry)
    ends = geometry.ends
    fixed = np.isin(
        ends[:, 0] << 32 | ends[:, 1], fixed_edges.min(axis=1) << 32 | fixed_edges.max(axis=1)
    )
    mesh.neighbours[fixed] = -1
    flips = kernels.flip_until_delaunay(mesh)
    if not len(flips):
        return geometry, flips
    return _geometry(mesh, geometry), np.argsort(geometry.stored_order)[flips]


def replay(geometry: Geometry, flips: Ints) -> Geometry:
    """The geometry after the stored flips."""
    if not flips.size:
        return geometry
    numbered = flips.ndim == 1 and flips.dtype.kind == "i" and geometry.dimension == 2
    if numbered and flips.min() >= 0 and flips.max() < len(geometry.edges):
        mesh = _triangulation(geometry)
        if kernels.replay(mesh, geometry.stored_order[flips]):
            return _geometry(mesh, geometry)
    raise Mismatch("the stored edge flips cannot be made on this mesh")


def _triangulation(geometry: Geometry) -> kernels.Triangulation:
    sides = np.ascontiguousarray(geometry.cell_edges[:, _SIDES])
    start, places = geometry.edge_cells
    inner = np.flatnonzero(np.diff(start) == 2)
    neighbours = np.full((len(geometry.edges), 2), -1)
    neighbours[inner] = places[start[inner, None] + np.arange(2)] // 3
    along = geometry.edges[sides, 0] == geometry.cells
    return kernels.Triangulation(
        geometry.cells.copy(), sides, along, geometry.lengths.copy(), neighbours
    )


def _geometry(mesh: kernels.Triangulation, unflipped: Geometry) -> Geometry:
    edges = np.empty_like(unflipped.edges)
    edges[mesh.sides] = np.stack([mesh.corners, np.roll(mesh.corners, -1, axis=1)], axis=-1)
    separate_cells = np.arange(mesh.corners.size).reshape(-1, 3)
    measures, gradients = assembly.hat_gradients(kernels.laid_flat(mesh), separate_cells)
    return replace(
        unflipped,
        cells=mesh.corners,
        edges=edges,
        cell_edges=np.ascontiguousarray(mesh.sides[:, _SIDES]),
        lengths=mesh.lengths,
        measures=measures,
        gradients=gradients,
        unflipped=unflipped,
    )
