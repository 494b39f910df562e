"""The smooth wall of one region of an image, as the zero level of its signed distance."""

import numpy as np
from scipy import ndimage

from meshrates.support.arrays import Bools, Floats

# In pixels, by dimension. A wall in space averages over more of them at the same width.
_BLUR = {2: 1.5, 3: 1.0}
_MARGIN = 4  # standard deviations of the smoothing, beyond which it has no effect
_MOST_PIXELS = 4_000_000  # in the box around a region; distances cost about a second a million
_SAMPLES, _SAME_VOLUME = 100_000, 0.005  # between the pixels at a wall; a share of the region


class Depth:
    """How far a place lies inside the pixels of `mask`, with their staircase smoothed away.

    `low` is the corner of pixel 0. At the edge of the image the region is cut, and not rounded.

    Attributes
    ----------
    area
        That of the smooth wall, with the cuts.
    box
        The lowest and the highest corner of a box around the region.
    """

    def __init__(self, mask: Bools, low: Floats, pixel: Floats) -> None:
        bounds = ndimage.find_objects(mask.view(np.uint8))[0]
        extent, steps = np.array([s.stop - s.start for s in bounds]), np.ones(mask.ndim, dtype=int)
        while np.prod(extent / steps) > _MOST_PIXELS:
            steps[np.argmin(np.where(extent > 8 * steps, pixel * steps, np.inf))] += 1
        self._pixel = pixel * steps
        # The terraces between far slices are wide, so fine axes are smoothed over more pixels.
        blur = _BLUR[mask.ndim] * np.sqrt(
            self._pixel[np.array(mask.shape) > 1].max(initial=0) / self._pixel
        )
        margin = np.ceil(_MARGIN * blur).astype(int) * steps
        start = np.maximum([s.start for s in bounds] - margin, 0)
        stop = np.minimum([s.stop for s in bounds] + margin, mask.shape)
        self.box = low + np.array([start, stop]) * pixel
        self._first_centre = low + (start + steps // 2 + 0.5) * pixel
        mask = mask[tuple(map(slice, start + steps // 2, stop, steps))]
        self._values = self._smooth_distance(mask, blur)
        self.area = self._area(mask)

    def at(self, points: Floats) -> Floats:
        indices = (points - self._first_centre) / self._pixel
        beyond = np.linalg.norm(points - points.clip(*self.box), axis=1)
        values = ndimage.map_coordinates(self._values, indices.T, order=1, mode="nearest")
        return np.asarray(values - beyond)

    def _smooth_distance(self, mask: Bools, blur: Floats) -> Floats:
        if mask.all() or not mask.any():
            far = float(np.ptp(self.box, axis=0).max())
            return np.where(mask, far, -far)
        inner, outer = (ndimage.distance_transform_edt(m, self._pixel) for m in (mask, ~mask))
        half = self._pixel.min() / 2  # the wall lies between the centres of two pixels
        values = np.where(mask, inner - half, half - outer)
        values = ndimage.gaussian_filter(values, blur, mode="nearest")
        # Smoothing shrinks what is convex, so take the level that holds as many pixels as before.
        return np.asarray(values - _level(values, int(mask.sum())))

    def _area(self, mask: Bools) -> float:
        """Each face between pixels counts with its cosine to the smooth wall: exact for planes."""
        padded, area = np.pad(self._values, 1, mode="edge"), 0.0
        slopes = np.array(np.gradient(padded, *self._pixel))[:, *[slice(1, -1)] * mask.ndim]
        for axis, width in enumerate(self._pixel):
            before = np.argwhere(np.diff(mask, axis=axis))
            after = before + np.eye(mask.ndim, dtype=int)[axis]
            normals = slopes[:, *before.T] + slopes[:, *after.T]
            lengths = np.linalg.norm(normals, axis=0)
            cosines = np.abs(normals[axis, lengths > 0]) / lengths[lengths > 0]
            cuts = np.count_nonzero(mask.take([0, -1], axis=axis))
            area += (cosines.sum() + cuts) * self._pixel.prod() / width
        return float(area)


def _level(values: Floats, inside: int) -> float:
    """The level above which the values fill as much room as `inside` pixels.

    Counting pixels mostly finds it. But a wall along the grid passes none while it moves.
    """
    count = values.size - inside
    level = np.partition(values, (count - 1, count), axis=None)[count - 1 : count + 1].mean()
    at_wall = ndimage.morphological_gradient((values > level).view(np.uint8), size=3) > 0
    if not len(pixels := np.argwhere(at_wall)):
        return float(level)
    places = pixels[np.arange(_SAMPLES) * len(pixels) // _SAMPLES] - 0.5
    places += np.random.default_rng(0).random(places.shape)
    samples = ndimage.map_coordinates(values, places.T, order=1, mode="nearest")
    share = (inside - np.count_nonzero(values[~at_wall] > level)) / len(pixels)
    if abs(np.mean(samples > level) - share) * len(pixels) > _SAME_VOLUME * inside:
        level = np.quantile(samples, np.clip(1 - share, 0, 1))
    return float(level)
