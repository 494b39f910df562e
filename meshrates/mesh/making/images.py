"""Label images: a box of cells is cut along each region's smooth wall, and Mmg resizes them."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from meshrates.mesh import topology
from meshrates.mesh.defects import Defect
from meshrates.mesh.making import mmg
from meshrates.mesh.making.body import Body
from meshrates.mesh.making.carving import carved
from meshrates.mesh.making.depths import Depth
from meshrates.mesh.making.labelled import OUTSIDE, LabelledCells, Measures
from meshrates.support import progress
from meshrates.support.arrays import Floats

# The cells that are cut must resolve the walls better than the final ones do.
_WALL_SIZE = 0.7  # of the final size
_CELLS_PER_RADIUS = 4  # of a region that is small or thin
_MOST_AT_WALL = 1000  # cells, about, that this may add: specks must not cost more than the whole
_MOST_LATTICE_POINTS = 20_000


@dataclass(eq=False, kw_only=True)
class LabelImage(Body):
    """`labels` has each pixel's region from 1, or 0, with x as axis 0. `low` is its corner."""

    labels: NDArray[Any]
    low: Floats
    pixel: Floats
    _depths: list[Depth] = field(init=False, repr=False)
    _own_sizes: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.frame is None:
            self.frame = np.array([self.low, self.low + self.pixel * self.labels.shape])

    @property
    def dimension(self) -> int:
        return self.labels.ndim

    def prepare(self) -> Measures:
        assert self.frame is not None
        shares = []  # of the pixels along each axis that lie within the frame
        for axis, count in enumerate(self.labels.shape):
            borders = self.low[axis] + self.pixel[axis] * np.arange(count + 1)
            shares.append(np.diff(borders.clip(*self.frame[:, axis])))
        self._depths, volumes = [], []
        with progress.task("Smoothing the walls"):
            for region in range(1, len(self.regions) + 1):
                mask = self.labels == region
                self._depths.append(Depth(mask, self.low, self.pixel))
                factors = itertools.chain(*((share, [axis]) for axis, share in enumerate(shares)))
                volumes.append(np.einsum(mask, range(mask.ndim), *factors, []))
        measures = Measures(np.array(volumes), np.array([depth.area for depth in self._depths]))
        areas = np.maximum(measures.areas, self.pixel.prod() / self.pixel.min())
        self._own_sizes = np.maximum(
            self.dimension * measures.volumes / areas / _CELLS_PER_RADIUS,
            (areas / _MOST_AT_WALL) ** (1 / (self.dimension - 1)),
        )
        return measures

    def mesh(self, size: float) -> LabelledCells:
        return self.remesh(self._carved(self._background(size)), size)

    def remesh(self, mesh: LabelledCells, size: float) -> LabelledCells:
        """Walls are smooth but where they meet the frame, however the cut facets lie."""
        facets = mesh.walls()[0]
        on_faces = self.on_frame(mesh.points)[facets].all(axis=1)
        face = np.repeat(on_faces @ np.arange(1, on_faces.shape[1] + 1), self.dimension)
        borders, numbers = topology.facets(facets)
        some_face = np.zeros(len(borders), dtype=np.int64)
        some_face[numbers.ravel()] = face
        creases = np.unique(numbers.ravel()[some_face[numbers.ravel()] != face])
        return mmg.resized(mesh, size, borders[creases])

    def losses(self, mesh: LabelledCells) -> list[str]:
        found = []
        for region, name in enumerate(self.regions, 1):
            before = ndimage.label(self.labels == region, np.ones((3,) * self.dimension))[1]
            after = topology.count_pieces(mesh.cells[mesh.regions == region])
            if before != after:
                found.append(f"the pieces of {name} number {after:,}, but {before:,} in the image")
        return found

    def _background(self, size: float) -> LabelledCells:
        """A box of cells that are small at the walls. Each round finds the walls more closely."""
        assert self.frame is not None
        boxes = np.array([depth.box for depth in self._depths])
        box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]).clip(*self.frame)
        at_walls = np.minimum(self._own_sizes, _WALL_SIZE * size)
        mesh, spacing = _lattice(box, 2 * size)
        while True:
            distances = np.abs([depth.at(mesh.points) for depth in self._depths])
            spacing /= 2
            wanted = np.maximum(distances, at_walls[:, None]).min(axis=0)
            mesh = mmg.graded(mesh, wanted.clip(spacing, 3 * size))
            if spacing <= at_walls.min():
                return mesh

    def _carved(self, mesh: LabelledCells) -> LabelledCells:
        """Cut the outside away, and give each place to the region that it lies deepest in.

        The outer wall is smoothed as a whole, or it would have a groove where two regions touch.
        """
        if (is_outside := self.labels == OUTSIDE).any():
            outside = Depth(is_outside, self.low, self.pixel).at(mesh.points)
            deepest = np.max([-outside, *(depth.at(mesh.points) for depth in self._depths)], axis=0)
            mesh = carved(mesh, deepest, 1).inside()
            mesh.regions[:] = OUTSIDE
        if not len(mesh.cells):
            raise Defect("the regions are too thin to find at this size. Give more --vertices.")
        # Smoothing closes small holes, so small regions come first and keep all their own room.
        *order, last = np.argsort([depth.area for depth in self._depths], kind="stable").tolist()
        for turn, index in enumerate(order):
            own, *others = (self._depths[i].at(mesh.points) for i in [*order[turn:], last])
            mesh = carved(mesh, np.maximum(own - np.max(others, axis=0), 2 * own), index + 1)
        mesh.regions[mesh.regions == OUTSIDE] = last + 1
        return mesh


def _lattice(box: Floats, spacing: float) -> tuple[LabelledCells, float]:
    """The box in bricks of this size or more, each cut into simplices around its diagonal."""
    widths, dimension = np.ptp(box, axis=0), box.shape[1]
    spacing = max(spacing, (widths.prod() / _MOST_LATTICE_POINTS) ** (1 / dimension))
    counts = np.ceil(widths / spacing).astype(int) + 1
    axes = np.meshgrid(*map(np.linspace, *box, counts), indexing="ij")
    points = np.stack(axes, axis=-1).reshape(-1, dimension)
    first = np.arange(len(points)).reshape(counts)[(slice(-1),) * dimension].reshape(-1, 1)
    strides = [counts[axis + 1 :].prod() for axis in range(dimension)]
    cells = np.concatenate([first + np.cumsum([0, *o]) for o in itertools.permutations(strides)])
    return LabelledCells(points, cells, np.full(len(cells), OUTSIDE)), spacing
