"""First-hitting times of one diffusing molecule."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from meshrates.simulation.engine.streams import checked_seed
from meshrates.simulation.hitting import sampled_times
from meshrates.support.arguments import whole_number
from meshrates.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse


def sample_hitting_times(
    generator: "sparse.sparray",
    volumes: Floats,
    target: int | Sequence[int] | Ints,
    *,
    samples: int = 10_000,
    seed: int = 0,
) -> Floats:
    """Draw the times at which independent molecules first reach a target.

    Each starts in a voxel drawn by volume, and its time is zero if that is a target.

    Parameters
    ----------
    generator, volumes
        Those of an operator or of a species.
    target
        The number of a voxel, or several.
    samples, seed
        The number of molecules (1 or more), and the seed (0 or more).

    Returns
    -------
    numpy.ndarray
        A time in seconds for each molecule.

    Raises
    ------
    InputError
        For a negative rate, or a target that some molecule can never reach.

    Examples
    --------
    >>> rates = meshrates.jump_rates(meshrates.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
    >>> times = meshrates.sample_hitting_times(rates.generator, rates.volumes, 0)
    >>> round(float(times.mean()), 1)  # exactly 2/9
    0.2
    """
    samples = whole_number(samples, "the number of samples", 1)
    return sampled_times(generator, volumes, np.atleast_1d(target), samples, checked_seed(seed))
