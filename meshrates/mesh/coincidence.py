"""Points that lie at the same place, found by one sort."""

import numpy as np

from meshrates.support.arrays import Floats, Ints

COINCIDENT = 1e-10  # of the diagonal of the bounding box

# No two nodes of a regular grid are level along this direction.
_DIRECTION = np.array([1.0, np.e, np.pi]) / np.linalg.norm([1.0, np.e, np.pi])


def same_place_within(points: Floats, tolerance: float = COINCIDENT) -> float:
    """The distance up to which two of these points count as one."""
    rounding = 2 * np.finfo(np.float64).eps * np.abs(points).max()
    return float(max(tolerance * np.linalg.norm(np.ptp(points, axis=0)), rounding))


def first_at_same_place(points: Floats, tolerance: float = COINCIDENT) -> Ints:
    """For each point, the first point at its place: itself, unless it repeats an earlier one."""
    shifted, reach = points - points.min(axis=0), same_place_within(points, tolerance)
    heights = (shifted * _DIRECTION[: points.shape[1]]).sum(axis=1)
    order = np.argsort(heights)
    heights = heights[order]

    # In order of height, each point looks back until it meets a twin or is out of reach.
    twin = np.arange(len(points))
    looking, step = twin[1:].copy(), 1
    while len(looking):
        looking = looking[heights[looking] - heights[looking - step] <= reach]
        gaps = shifted[order[looking]] - shifted[order[looking - step]]
        met = np.linalg.norm(gaps, axis=1) <= reach
        twin[looking[met]] -= step
        step += 1
        looking = looking[~met & (looking >= step)]
    while not np.array_equal(twin, further := twin[twin]):
        twin = further

    least = np.full(len(points), len(points))
    np.minimum.at(least, twin, order)
    first = np.empty_like(least)
    first[order] = least[twin]
    return first
