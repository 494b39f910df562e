"""Initial counts in voxels as concentrations: even, released at a point, or a profile."""

import math
from collections.abc import Sequence

import numpy as np

from meshrates.formats.interface import (
    Call,
    DiscreteSpecies,
    Floats,
    Ints,
    Law,
    Mesh,
    Number,
    Symbol,
    laws,
)
from meshrates_adapters.sbml.continuous.image import PixelGrid
from meshrates_adapters.sbml.mathml import product

_FALSE_ALARMS = 1e-6  # the chance that a scatter by volume is taken for a profile, in each test


def is_point_release(species: DiscreteSpecies) -> bool:
    return int(np.count_nonzero(species.initial)) == 1


def is_even(species: DiscreteSpecies, points: Floats) -> bool:
    """Whether the counts look scattered by volume, along each axis and out from the centre.

    The bound is the Dvoretzky-Kiefer-Wolfowitz inequality, which holds for any mesh.
    """
    total = float(species.initial.sum(dtype=np.float64))
    if not total or is_point_release(species):
        return not total
    excess = species.initial / total - species.volumes / species.volumes.sum()
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    gap = max(np.abs(np.cumsum(excess[np.argsort(key)])).max() for key in (*points.T, radii))
    # Counts that were rounded, and not drawn, may be off by a molecule in every voxel.
    rounded = (np.abs(excess) * total <= 1).all() and total >= np.count_nonzero(species.volumes)
    return bool(rounded or gap <= math.sqrt(math.log(2 / _FALSE_ALARMS) / (2 * total)))


def bell(
    species: DiscreteSpecies, mesh: Mesh, image: PixelGrid, pixels: Ints, axes: Sequence[Symbol]
) -> Law:
    """A Gaussian one pixel wide about the release, whose sum over `pixels` is the count."""
    voxel = int(np.argmax(species.initial))
    centres = image.centres(pixels)
    squares = ((centres - mesh.points[voxel]) ** 2).sum(axis=1)
    # It widens to reach the nearest pixel, if the image has lost the part where the release is.
    spread = 2 * max(image.pixel_width**2, float(squares.min()))
    height = species.initial[voxel] / (np.exp(-squares / spread).sum() * image.pixel_size)
    offsets = [
        Call("-", (axis, Number(value)))
        for axis, value in zip(axes, mesh.points[voxel], strict=True)
    ]
    square = laws.combine("+", *(Call("^", (offset, Number(2))) for offset in offsets))
    exponent = Call("neg", (Call("/", (square, Number(spread))),))
    return product(Number(float(height)), Call("exp", (exponent,)))


def profile(species: DiscreteSpecies, mesh: Mesh, image: PixelGrid, pixels: Ints) -> Floats:
    """The mean concentration of each pixel's cell, scaled so that `pixels` hold the count."""
    corners = mesh.cells[image.cells.ravel()[pixels]]
    values = np.zeros(image.cells.size)
    values[pixels] = (species.initial[corners] / species.volumes[corners]).mean(axis=1)
    if not values.any():  # all are in parts that the image has lost, or in Voronoi slivers
        values[pixels] = 1.0
    scale = species.initial.sum(dtype=np.float64) / (values.sum() * image.pixel_size)
    return np.asarray(values * scale)
