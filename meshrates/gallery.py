"""Small meshes for examples, tests and benchmarks. All are graded, so no two voxels are alike."""

import itertools

import numpy as np
from scipy.spatial import ConvexHull

from meshrates.mesh.mesh import Group, Mesh


def box(dimension: int = 3, divisions: int = 4, jitter: float = 0.2, seed: int = 0) -> Mesh:
    """The unit square or cube, finer towards the origin and shaken until some edges are negative.

    With an even number of divisions, the plane x = 0.5 parts the cell groups `left` (tag 1) and
    `right` (tag 2). `jitter` is the largest shift of a vertex, in grid steps.
    """
    shape = (divisions + 1,) * dimension
    grid = np.indices(shape).reshape(dimension, -1).T
    shifts = np.random.default_rng(seed).uniform(-jitter, jitter, grid.shape)
    shifts[(grid == 0) | (grid == divisions)] = 0
    shifts[2 * grid[:, 0] == divisions, 0] = 0
    points = (grid + shifts) / divisions
    points[:, 1:] = (points[:, 1:] + points[:, 1:] ** 2) / 2

    # Kuhn's triangulation: one simplex for each order in which to walk along the axes.
    strides = (divisions + 1) ** np.arange(dimension)[::-1]
    origins = np.flatnonzero((grid < divisions).all(axis=1))
    walks = [np.cumsum([0, *steps]) for steps in itertools.permutations(strides)]
    cells = (origins[:, None, None] + np.array(walks)).reshape(-1, dimension + 1)
    on_left = points[cells, 0].mean(axis=1) < 0.5
    groups = (
        Group("cells", np.flatnonzero(on_left), 1, "left"),
        Group("cells", np.flatnonzero(~on_left), 2, "right"),
    )
    return Mesh(points, cells, groups=groups, name="box")


def sphere_surface(vertices: int = 200, stretch: float = 1.0, seed: int = 0) -> Mesh:
    """Random points on the unit sphere, stretched along z. Stretching makes edges negative."""
    points = np.random.default_rng(seed).normal(size=(vertices, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Mesh(points * [1, 1, stretch], ConvexHull(points).simplices, name="sphere_surface")
