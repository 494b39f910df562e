"""Which edges to bisect: those at whose middle a new voxel removes the most error.

A gap of radius r between the vertices costs about |grad u|^2 r^(d + 2), for each slow mode u.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.voronoi_voxels import VoronoiDomain
from meshrates.fem.voxels import Domain
from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.support.arrays import Floats, Ints
from meshrates.support.distinct import distinct

# A voxel on the wall is half a voxel, whose vertex is far from its centre, so it helps much less.
_WALL_GAIN = 0.2
_SPACING = 1.0  # of the gap's radius: a better new vertex that is nearer has filled the gap
_RIVALS = 12  # about the edges that cross one gap
_ROUNDING = 1e-9  # of a weight's scale, as at a right angle
_CANDIDATES = 6  # for each edge that is wanted, since most lose to a rival


def edge_gains(mesh: Mesh, simplices: Ints, meter: ErrorMeter, pieces: Ints) -> tuple[Ints, Floats]:
    """The edges of `simplices` in the given pieces of the reference, and the gain from each."""
    reference, density = meter.reference, np.zeros(len(mesh.points))
    for piece in (meter.quadratic[index] for index in pieces):
        density[reference.vertices[piece.linear.vertices]] = piece.activity
    edges = topology.edges(simplices)[0]
    edges = edges[density[edges[:, 0]] > 0]
    gains = density[edges].mean(axis=1)
    gains *= _gap_radii(mesh.points, reference.vertices, edges) ** (reference.dimension + 2)
    if reference.dimension == 3:
        on_wall = topology.edges(reference.vertices[reference.boundary])[0]
        gains[topology.find_rows(on_wall, edges) >= 0] *= _WALL_GAIN
    return edges, gains


def _gap_radii(points: Floats, vertices: Ints, edges: Ints) -> Floats:
    return np.asarray(KDTree(points[vertices]).query(points[edges].mean(axis=1), workers=-1)[0])


def best_edges(mesh: Mesh, gains: Sequence[tuple[Ints, Floats]], count: int) -> Ints:
    """Up to `count` edges with the greatest summed gains, and no two that fill the same gap."""
    edges, numbers = topology.distinct(np.concatenate([edges for edges, _ in gains]))
    total = np.bincount(numbers, np.concatenate([values for _, values in gains]))
    edges = edges[np.argsort(-total.astype(np.float32), kind="stable")[: _CANDIDATES * count]]
    middles = mesh.points[edges].mean(axis=1)
    radii = _gap_radii(mesh.points, distinct(edges), edges)
    distances, rivals = KDTree(middles).query(middles, _RIVALS, workers=-1)
    rivals[distances >= _SPACING * radii[:, None]] = len(edges)
    taken = np.zeros(len(edges) + 1, dtype=bool)
    for edge, near in enumerate(rivals):
        taken[edge] = not taken[near].any()
    return edges[np.flatnonzero(taken)[:count]]


def negative_edges(domain: Domain) -> Ints:
    """The edges of triangles that face an obtuse angle and cannot flip, as on a wall."""
    geometry = domain.triangulation[0]
    edges = geometry.ends[geometry.fem_weights < -_ROUNDING * geometry.weight_scale]
    return edges[topology.find_rows(domain.geometry.ends, edges) >= 0]


def edges_at_steps(mesh: Mesh, parts: Sequence[Ints]) -> Ints:
    """The edges between `parts` whose middle is nearest to a vertex off that border.

    Its voxel reaches across, so that its molecules move with the other side's constant.
    """
    if parts[0].shape[1] == 2:  # on a curve, borders are points
        return np.zeros((0, 2), dtype=np.int64)
    walls = np.concatenate([topology.boundary_facets(cells) for cells in parts])
    facets, numbers = topology.distinct(walls)
    edges = topology.edges(facets[np.bincount(numbers) > 1])[0]
    vertices = distinct(np.concatenate(parts))
    nearest = KDTree(mesh.points[vertices]).query(mesh.points[edges].mean(axis=1), workers=-1)[1]
    return edges[~np.isin(vertices[nearest], edges)]


def edges_leaving(mesh: Mesh, moving: Ints, still: Ints) -> Ints:
    """The deeper half of the edges that lead from the simplices `moving` into those of `still`.

    The voxels on the border hold part of the region without diffusion, which slows every mode.
    """
    edges = topology.edges(still)[0]
    edges = edges[np.isin(edges, moving).any(axis=1)]
    edges = edges[topology.find_rows(topology.edges(moving)[0], edges) < 0]
    depths = _gap_radii(mesh.points, distinct(moving), edges)
    return edges[np.argsort(-depths, kind="stable")[: (len(edges) + 1) // 2]]


def edges_at_leaks(mesh: Mesh, domain: VoronoiDomain, voxels: Ints) -> Ints:
    """The longest edge of each of the walls' facets on which one of `voxels` comes from behind."""
    surface = domain.wall if domain.simplices.shape[1] == 4 else domain
    rows, owners = surface.overlaps
    from_behind = np.isin(owners, voxels) & (surface.simplices[rows] != owners[:, None]).all(axis=1)
    sides = surface.simplices[np.unique(rows[from_behind])][:, topology.local_edges(3)]
    lengths = np.linalg.norm(mesh.points[sides[..., 0]] - mesh.points[sides[..., 1]], axis=2)
    return np.asarray(sides[np.arange(len(sides)), lengths.argmax(axis=1)])
