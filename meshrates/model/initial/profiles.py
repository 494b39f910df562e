"""The mean over each voxel of a density that varies with position.

Its value at the vertex would not do: a peak narrower than the voxel would be counted as if it
filled it, or be missed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from meshrates.fem.voxels import Domain
from meshrates.mesh.topology import simplex_measures
from meshrates.model import law as laws
from meshrates.model.law import Law
from meshrates.support.arrays import Floats

# The names of the coordinates in a density. They cannot clash with a name in a file.
COORDINATES = ("x coordinate", "y coordinate", "z coordinate")

_BUDGET = 1_000_000  # sample points in all, unless that is under two for each corner of a cell
_MOST_PER_CORNER = 256  # so that a small mesh does not spend the whole budget
_MARGIN = 0.1  # of an image's box: a smoothed mesh may overhang it, a wrong unit does far more


class Profile(Protocol):
    """Values by position that no formula gives: an `Image`, or a user's function."""

    def at(self, positions: Floats) -> Floats: ...

    def suits(self, points: Floats) -> bool: ...


@dataclass(frozen=True, eq=False)
class Image:
    """Values on equal pixels that tile the box from `low` to `high`. Axis 0 of `samples` is x."""

    samples: Floats
    low: Floats
    high: Floats

    def at(self, positions: Floats) -> Floats:
        """The value of the pixel nearest to each position, whose last axis is x, y and z."""
        shape = np.array(self.samples.shape)
        pixels = (positions[..., : len(shape)] - self.low) / (self.high - self.low) * shape
        indices = np.moveaxis(pixels.clip(0, shape - 1).astype(np.int64), -1, 0)
        return np.asarray(self.samples[tuple(indices)])

    def suits(self, points: Floats) -> bool:
        """Whether the points lie in the box, give or take a tenth, and are no mere speck in it."""
        axes, margin = min(points.shape[1], len(self.low)), (self.high - self.low) * _MARGIN
        inside = (self.low - margin)[:axes] <= points[:, :axes]
        inside &= points[:, :axes] <= (self.high + margin)[:axes]
        return bool(inside.all() and np.ptp(points, axis=0).max() > margin.max() * _MARGIN)


def voxel_means(
    density: Law, images: Mapping[str, Profile], points: Floats, domain: Domain
) -> tuple[Floats, float]:
    """The means, and a relative estimate of the error of the total that they give."""
    simplices = domain.simplices
    corners = np.zeros((*simplices.shape, 3))
    corners[:, :, : points.shape[1]] = points[simplices]
    pairs = min(max(_BUDGET // (2 * simplices.size), 1), _MOST_PER_CORNER // 2)
    sizes = np.repeat(simplex_measures(points, simplices), simplices.shape[1])
    halves, amounts, room = np.zeros((2, *simplices.shape)), *np.zeros((2, len(points)))
    for index, weights in enumerate(_samples(2 * pairs, simplices.shape[1])):
        # Row c is the sample as seen from corner c, so the rows together centre on the cell.
        rotations = np.array([np.roll(weights, shift) for shift in range(len(weights))])
        positions = rotations @ corners
        values = dict(zip(COORDINATES, np.moveaxis(positions, 2, 0), strict=True))
        values |= {name: image.at(positions) for name, image in images.items()}
        sampled = np.broadcast_to(laws.evaluate(density, values), simplices.shape)
        halves[index // pairs] += sampled / pairs
        owners = domain.owners(positions).ravel()
        amounts += np.bincount(owners, sizes * sampled.ravel(), len(points))
        room += np.bincount(owners, sizes, len(points))
    rows, voxels = domain.overlaps
    if (unsampled := room[voxels] == 0).any():  # so small a share takes its simplices' mean
        amounts += np.bincount(voxels, unsampled * halves.mean(axis=(0, 2))[rows], len(points))
        room += np.bincount(voxels, unsampled, len(points))
    first, second = halves.reshape(2, -1) @ sizes
    error = abs(first - second) / (first + second) if first + second > 0 else 0.0
    return amounts / np.where(room > 0, room, 1), float(error)


def _samples(count: int, corners: int) -> Floats:
    """Barycentric coordinates, spread evenly over the share of a simplex that is corner 0's."""
    in_cube = np.outer(np.arange(1, count + 1), np.sqrt([2, 3, 5])[: corners - 1]) % 1
    weights = np.diff(np.sort(in_cube), prepend=0, append=1)
    return np.array([np.roll(row, -row.argmax()) for row in weights])
