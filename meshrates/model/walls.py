"""Walls that hold a concentration c, as a fast exchange with a reservoir.

Molecules cross the wall at speed k each way, which is the Robin condition D du/dn = k (c - u). It
acts as a Dirichlet condition at a distance D / k behind the wall. The speed makes a molecule leave
its voxel through the wall a fixed number of times faster than it jumps, so that this distance is a
small, fixed share of the voxel's width, and vanishes as the mesh is refined.
"""

from collections.abc import Iterable

import numpy as np

from meshrates.model.blueprint import WallPlan
from meshrates.model.discrete import DiscreteModel, Wall
from meshrates.support.arrays import Floats, Ints

# That number of times. A molecule is absorbed only once, so a strong wall costs no more events.
ABSORBING = 100.0
# Here each jump from a voxel at the wall costs twice as many exchanges, so accuracy has a price.
HOLDING = 20.0

_NEAR_SIMPLICES = 16  # by their centres: more than meet in the voxel of one vertex


def walls_for(model: DiscreteModel, plans: Iterable[WallPlan | Wall]) -> tuple[Wall, ...]:
    """These walls, with the speeds that suit the model's jump rates."""
    return tuple(
        Wall(plan.name, plan.species, plan.region, plan.strength, _speeds(model, plan))
        for plan in plans
    )


def _speeds(model: DiscreteModel, wall: WallPlan | Wall) -> Floats:
    species, region = (
        model.species[model.species_names.index(wall.species)],
        model.region(wall.region),
    )
    areas, simplices = region.measures, region.simplices(model.mesh)
    exchange = wall.strength * np.abs(species.generator.diagonal()) * species.volumes
    speeds: Floats = np.divide(exchange, areas, out=np.zeros(len(areas)), where=areas > 0)
    # A Voronoi cell may touch the wall from afar. Molecules must first diffuse across that gap.
    apart = np.setdiff1d(np.flatnonzero(speeds), simplices)
    if len(apart):
        homes = zip(species.regions, species.diffusion, strict=True)
        weighted = sum(model.region(name).measures[apart] * constant for name, constant in homes)
        delays = _gaps(model.mesh.points, apart, simplices) * species.volumes[apart] / weighted
        speeds[apart] = 1 / (1 / speeds[apart] + delays)
    return speeds


def _gaps(points: Floats, vertices: Ints, simplices: Ints) -> Floats:
    """The distance from each of the vertices to the nearest of the simplices."""
    from scipy.spatial import KDTree

    corners, ranks = points[simplices], range(1, min(_NEAR_SIMPLICES, len(simplices)) + 1)
    near = KDTree(corners.mean(axis=1)).query(points[vertices], list(ranks))[1]
    return np.asarray(_distances(corners[near] - points[vertices, None, None]).min(axis=1))


def _distances(corners: Floats) -> Floats:
    """From the origin to simplices, whose last two axes are corners and coordinates."""
    first, count = corners[..., :1, :], corners.shape[-2]
    if count == 1:
        return np.asarray(np.linalg.norm(first[..., 0, :], axis=-1))
    edges = corners[..., 1:, :] - first
    weights = -first @ np.linalg.pinv(edges)  # of the nearest point in the simplex's plane
    inside = (weights >= 0).all(axis=(-2, -1)) & (weights.sum(axis=(-2, -1)) <= 1)
    faces = [_distances(np.delete(corners, corner, axis=-2)) for corner in range(count)]
    return np.where(inside, _distances(first + weights @ edges), np.min(faces, axis=0))
