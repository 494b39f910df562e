"""The loop over rows behind `methods.gfet`."""

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import kernel


@kernel
def fit_rows(rows: Ints, start: Ints, s: Floats, rise: Floats, volumes: Floats) -> Floats:
    """The root c of f(c) = sum max(s + c rise, 0) rise + V in each row, or 0 if there is none.

    f is piecewise linear and never falls, so the signs of f at its kinks show which entries are
    positive at the root. A row whose neighbours all have later exits has no root.
    """
    roots = np.zeros(len(volumes))
    for i in rows:
        constant, slope = volumes[i], 0.0
        for n in range(start[i], start[i + 1]):
            if rise[n] == 0:
                continue
            kink, value = -s[n] / rise[n], volumes[i]
            for m in range(start[i], start[i + 1]):
                value += max(s[m] + kink * rise[m], 0.0) * rise[m]
            if (value < 0) == (rise[n] > 0):
                constant += s[n] * rise[n]
                slope += rise[n] ** 2
        if slope > 0:
            roots[i] = -constant / slope
    return roots
