"""Mean times to hit one voxel, from a start that is uniform by volume (the paper's section 6.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from meshrates.support.arrays import Bools, Floats, Sparse
from meshrates.support.errors import InputError

MOST_VOXELS = 8000


@dataclass(frozen=True)
class HittingTimes:
    """Means over all targets and over those on the boundary, and the time to the central voxel.

    `boundary_spread` is the standard deviation over the boundary, relative to the mean.
    """

    all: float
    boundary: float | None
    centre: float
    boundary_spread: float | None


def check_size(name: str, voxels: int) -> None:
    if voxels > MOST_VOXELS:
        raise InputError(
            f"{name}: hitting times take at most {MOST_VOXELS:,} vertices, not {voxels:,}. "
            "Leave them out."
        )


def hitting_times(
    generator: Sparse, volumes: Floats, points: Floats, boundary: Bools
) -> HittingTimes:
    """For every target at once, from one dense inverse.

    With p the start and Z = (a 1 p^T - D^T)^-1, the steady state is pi = a p^T Z, and the time
    from j to i is (Z_ii - Z_ji) / pi_i.
    """
    start, scale = volumes / volumes.sum(), float(np.median(-generator.diagonal()))
    inverse = linalg.inv(scale * start - generator.T.toarray(), overwrite_a=True)
    steady = scale * start @ inverse
    times = (inverse.diagonal() - steady / scale) / steady
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    centre = float(times[np.linalg.norm(points - middle, axis=1).argmin()])
    if not boundary.any():
        return HittingTimes(float(times.mean()), None, centre, None)
    mean = float(times[boundary].mean())
    return HittingTimes(
        float(times.mean()), mean, centre, float(times[boundary].std(ddof=1)) / mean
    )
