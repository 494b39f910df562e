"""Giving each region its true volume, which flat facets on a curved wall cut short."""

import math

import numpy as np
from scipy.sparse import coo_array, diags_array

from meshrates.mesh.making.labelled import LabelledCells, signed_sizes
from meshrates.mesh.topology import simplex_measures
from meshrates.support.arrays import Bools, Floats, Sparse

# A wall's bend at a vertex is 1 less the mean cosine between its normal and its facets' normals.
_FLAT, _CREASE = 1e-9, 0.2  # a right-angled edge has 0.29
_SLIDING = 1e-3  # of the area at a vertex: less pull along the frame is rounding
_LEAST_SHRINKAGE = 0.5  # of a cell's volume, in one step
_NEWTON_STEPS = 4


def with_volumes(
    mesh: LabelledCells, volumes: Floats, on_frame: Bools, *, evenly: bool = False
) -> LabelledCells:
    """Move curved walls along their normals, most where they bend most.

    Flat walls, creases and the vertices on a face of the frame stay, and so does a vertex that
    would crush a cell. `evenly` moves whole walls instead, which slide along the frame.
    """
    count, dimension = mesh.points.shape
    faces = np.asarray(on_frame.reshape(count, -1, dimension).any(axis=1))
    fixed = faces if evenly else faces | faces.any(axis=1, keepdims=True)
    for _ in range(_NEWTON_STEPS):
        sizes = signed_sizes(mesh.points, mesh.cells)
        present = np.bincount(mesh.regions - 1, np.abs(sizes), len(volumes))
        gradients = _gradients(mesh, sizes, len(volumes)) @ diags_array(1.0 - fixed.ravel())
        moves = diags_array(_freedom(mesh, gradients, evenly).repeat(dimension)) @ gradients.T
        effects = (gradients @ moves).toarray() / volumes[:, None]
        shortfall = 1 - present / math.factorial(dimension) / volumes
        step = (moves @ np.linalg.lstsq(effects, shortfall, rcond=1e-9)[0]).reshape(-1, dimension)
        while len(
            crushed := mesh.cells[
                signed_sizes(mesh.points + step, mesh.cells) / sizes < _LEAST_SHRINKAGE
            ]
        ):
            fixed[crushed], step[crushed] = True, 0
        mesh = mesh._replace(points=mesh.points + step)
    return mesh


def _gradients(mesh: LabelledCells, sizes: Floats, regions: int) -> Sparse:
    """The derivative of each region's volume by each coordinate."""
    count, dimension = mesh.points.shape
    edges = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
    slopes = np.linalg.inv(edges).transpose(0, 2, 1)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    slopes *= np.abs(sizes)[:, None, None] / math.factorial(dimension)
    columns = dimension * mesh.cells[:, :, None] + np.arange(dimension)
    rows = np.broadcast_to(mesh.regions[:, None, None] - 1, columns.shape)
    entries = slopes.ravel(), (rows.ravel(), columns.ravel())
    return coo_array(entries, shape=(regions, count * dimension)).tocsr()


def _freedom(mesh: LabelledCells, gradients: Sparse, evenly: bool) -> Floats:
    """How readily each vertex moves."""
    count, dimension = mesh.points.shape
    facets, sides = mesh.walls()
    corners = np.repeat(simplex_measures(mesh.points, facets) / dimension, dimension)
    bend, area, most = np.zeros((3, count))
    for region in range(gradients.shape[0]):
        own = (sides == region + 1).any(axis=1).repeat(dimension)
        shares = np.bincount(facets.ravel()[own], corners[own], count)
        pull = np.linalg.norm(gradients[[region]].toarray().reshape(count, dimension), axis=1)
        bend = np.maximum(bend, 1 - np.divide(pull, shares, out=np.ones(count), where=shares > 0))
        area, most = np.maximum(area, shares), np.maximum(most, pull * (shares > 0))
    if evenly:
        return np.asarray(np.divide(1, most, out=np.zeros(count), where=most > _SLIDING * area))
    # A facet falls short of the wall by its width times its angle to it.
    curved = (bend > _FLAT) & (bend < _CREASE)
    freedom = np.zeros(count)
    freedom[curved] = np.sqrt(bend[curved]) * area[curved] ** (1 / (dimension - 1) - 1)
    return freedom
