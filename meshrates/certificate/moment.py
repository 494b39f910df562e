"""A backward error that needs no cells, so that any rates have one.

Voxel i has the local tensor M_i = sum_j q_ij t t^T / 2, with q the rates and t = x_j - x_i. The
figure is the volume-weighted root mean square of |M_i / D_i - I|, within the tangent space.
"""

import math

import numpy as np

from meshrates.certificate.candidate import Candidate
from meshrates.fem.kernels.assembly import second_moments
from meshrates.fem.linear_reference import LinearReference
from meshrates.support.arrays import Floats, Ints


def eta_moment(points: Floats, candidate: Candidate, reference: LinearReference) -> float:
    errors, moving = moment_errors(points, candidate, reference), candidate.constants > 0
    return math.sqrt(np.average(errors[moving] ** 2, weights=candidate.volumes[moving]))


def moment_errors(points: Floats, candidate: Candidate, reference: LinearReference) -> Floats:
    """|M_i / D_i - I| in each of the candidate's voxels, and zero where nothing moves."""
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])[candidate.voxels]
    generator, moving = candidate.generator.tocsc(), candidate.constants > 0
    moments = second_moments(points, generator.indptr, generator.indices, generator.data)[moving]
    moments /= candidate.constants[moving, None, None]
    if reference.dimension < 3:
        axes = _tangent_axes(reference)[nearest_vertices(points[moving], reference.points)]
        moments = axes.transpose(0, 2, 1) @ moments @ axes
    moments -= np.eye(reference.dimension)
    errors = np.zeros(len(points))
    errors[moving] = np.sqrt(np.einsum("iab,iab->i", moments, moments))
    return errors


def _tangent_axes(reference: LinearReference) -> Floats:
    """At each vertex, the axes that best fit its cells, weighted by their size."""
    projectors = np.zeros((len(reference.vertices), 3, 3))
    for geometry, cells in zip(reference.geometries, reference.cells_by_part(), strict=True):
        if geometry.dimension == reference.dimension:
            axes = np.linalg.qr(geometry.original.gradients[:, 1:].transpose(0, 2, 1))[0]
            weighed = axes @ axes.transpose(0, 2, 1) * geometry.original.measures[:, None, None]
            np.add.at(projectors, cells, weighed[:, None])
    return np.asarray(np.linalg.eigh(projectors)[1][:, :, -reference.dimension :])


def nearest_vertices(points: Floats, vertices: Floats) -> Ints:
    """A Voronoi cell may hold part of a membrane that its vertex is not on."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(vertices).query(points)[1])
