"""The mean over each voxel of a density that varies with position.

Its value at the vertex would not do: a peak narrower than the voxel would be counted as if it
filled it, or be missed.
"""

import numpy as np

from meshrates.mesh.topology import simplex_measures
from meshrates.model import law as laws
from meshrates.model.law import Law
from meshrates.support.arrays import Floats, Ints

COORDINATES = ("x", "y", "z")

_BUDGET = 1_000_000  # sample points in all, unless that is under two for each corner of a cell
_MOST_PER_CORNER = 256


def voxel_means(density: Law, points: Floats, simplices: Ints) -> tuple[Floats, float]:
    """The means, and a relative estimate of the error of the total that they give."""
    corners = np.zeros((*simplices.shape, 3))
    corners[:, :, : points.shape[1]] = points[simplices]
    pairs = min(max(_BUDGET // (2 * simplices.size), 1), _MOST_PER_CORNER // 2)
    halves = np.zeros((2, *simplices.shape))
    for index, weights in enumerate(_samples(2 * pairs, simplices.shape[1])):
        # Row c is the sample as seen from corner c, so the rows together centre on the cell.
        rotations = np.array([np.roll(weights, shift) for shift in range(len(weights))])
        position = dict(zip(COORDINATES, np.moveaxis(rotations @ corners, 2, 0), strict=True))
        halves[index // pairs] += laws.evaluate(density, position) / pairs
    sizes = np.broadcast_to(simplex_measures(points, simplices)[:, None], simplices.shape)
    amounts = np.bincount(simplices.ravel(), (sizes * halves.mean(axis=0)).ravel(), len(points))
    room = np.bincount(simplices.ravel(), sizes.ravel(), len(points))
    first, second = (sizes * halves).sum(axis=(1, 2))
    error = abs(first - second) / (first + second) if first + second > 0 else 0.0
    return amounts / np.where(room > 0, room, 1), float(error)


def _samples(count: int, corners: int) -> Floats:
    """Barycentric coordinates, spread evenly over the share of a simplex that is corner 0's."""
    in_cube = np.outer(np.arange(1, count + 1), np.sqrt([2, 3, 5])[: corners - 1]) % 1
    weights = np.diff(np.sort(in_cube), prepend=0, append=1)
    return np.array([np.roll(row, -row.argmax()) for row in weights])
