"""Coordinates for formats that always have three."""

import numpy as np

from meshrates.formats.interface import Floats


def in_three_dimensions(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
