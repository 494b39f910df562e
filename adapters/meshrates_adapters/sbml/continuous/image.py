"""The mesh on a regular grid, which is what Spatial Model Editor and VCell simulate on."""

import math
from dataclasses import dataclass

import numpy as np

from meshrates.formats.interface import Floats, Ints, Mesh
from meshrates_adapters.sbml.continuous.kernels import paint_cells
from meshrates_adapters.sbml.continuous.partition import OUTSIDE, WHOLE

# The image is about twice as fine as the mesh, within sizes that the other tools run readily.
_PIXELS_PER_VERTEX = 8
_FEWEST_INSIDE = {2: 64**2, 3: 24**3}
_MOST_IN_BOX = 1_000_000


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """Pixels that tile a box from the corner `low`.

    `cells` holds the cell at each pixel's centre, or OUTSIDE. Its axes are (z,) y and x, so x
    varies fastest, as in SBML. Everything else is in the order x, y(, z).
    """

    cells: Ints
    low: Floats
    step: Floats

    @property
    def counts(self) -> tuple[int, ...]:
        return self.cells.shape[::-1]

    @property
    def high(self) -> Floats:
        return np.asarray(self.low + self.step * self.counts)

    @property
    def pixel_size(self) -> float:
        return float(self.step.prod())

    @property
    def pixel_width(self) -> float:
        return float(self.pixel_size ** (1 / len(self.step)))

    def centres(self, pixels: Ints) -> Floats:
        """The centres of the pixels with these flat indices."""
        indices = np.column_stack(np.unravel_index(pixels, self.cells.shape)[::-1])
        return np.asarray(self.low + (indices + 0.5) * self.step)

    def pixels_at(self, points: Floats) -> Ints:
        indices = np.floor((points - self.low) / self.step).astype(np.int64)
        return np.asarray(np.ravel_multi_index(tuple(indices.T[::-1]), self.cells.shape, "clip"))


def rasterise(mesh: Mesh, measure: float, *, surround: bool) -> PixelGrid:
    """The mesh on a grid. If it fills its box, only `surround` adds a layer of outside pixels."""
    low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)
    filled = measure / extent.prod()
    inside = max(_FEWEST_INSIDE[mesh.dimension], _PIXELS_PER_VERTEX * len(mesh.points))
    counts = _pixel_counts(extent, min(inside / filled, _MOST_IN_BOX))
    step = extent / counts
    if surround or filled < WHOLE:
        low, counts = low - step, counts + 2

    in_pixels = np.zeros((len(mesh.points), 3))
    in_pixels[:, : mesh.dimension] = (mesh.points - low) / step - 0.5
    cells = np.full(counts[::-1], OUTSIDE, dtype=np.int64)
    paint_cells(in_pixels, mesh.cells, cells.reshape(-1, *cells.shape[-2:]))
    return PixelGrid(cells, low, step)


def _pixel_counts(extent: Floats, total: float) -> Ints:
    """Even numbers, so that a plane of symmetry falls between pixels, for nearly square pixels."""
    counts = np.zeros(len(extent), dtype=np.int64)
    thinnest_first = np.argsort(extent)
    for done, axis in enumerate(thinnest_first):
        others = extent[thinnest_first[done:]] / extent[axis]
        along = (total / math.prod(others)) ** (1 / len(others))
        counts[axis] = max(2, 2 * round(along / 2))
        total /= counts[axis]
    return counts
