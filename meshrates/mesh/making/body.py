"""What every kind of geometry offers to the mesher."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import counted
from meshrates.mesh.making import mmg
from meshrates.mesh.making.labelled import LabelledCells, Measures
from meshrates.mesh.topology import simplex_measures
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.errors import InputError

_ON_FRAME = 1e-6  # of the frame's size: Mmg rescales the coordinates, which rounds them


@dataclass(eq=False, kw_only=True)
class Body(ABC):
    """A geometry of named regions. Its methods run in the mesher's process, and raise `Defect`.

    Attributes
    ----------
    name
        What messages call it.
    regions, tags
        The names of the regions 1, 2, ..., and their numbers in the mesh if these differ.
    membranes
        Names for walls, by the names of the regions at them. Other walls are named after those.
    frame
        The lowest and highest corner of a box that cuts the body off, as an image's edge does.
    unit
        The length unit of the coordinates, where the source states one.
    is_rough
        Whether `mesh` found the walls jagged below the size of a cell, and smoothed them.
    notes
        Sentences on what was assumed or left out.
    """

    name: str
    regions: tuple[str, ...]
    tags: tuple[int, ...] = ()
    membranes: Mapping[frozenset[str], str] = field(default_factory=dict)
    frame: Floats | None = None
    unit: str | None = None
    is_rough: bool = field(default=False, init=False)
    notes: list[str] = field(default_factory=list)

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def prepare(self) -> Measures:
        """Check the geometry and measure it. This is called once, before `mesh`."""

    @abstractmethod
    def mesh(self, size: float) -> LabelledCells:
        """Cells with edges of about this length, and shorter where a wall bends."""

    def remesh(self, mesh: LabelledCells, size: float) -> LabelledCells:
        """Like `mesh`, but quicker, since it may start from a mesh of about this size or finer."""
        return mmg.resized(mesh, size)

    def own_mesh(self) -> LabelledCells | None:
        """The cells that the source itself gives, if any."""
        return None

    def losses(self, mesh: LabelledCells) -> list[str]:
        """In words, what `mesh` lacks that its volumes and areas need not show."""
        return []

    def on_frame(self, points: Floats) -> Bools:
        """For each point, whether it lies on each face of the frame."""
        if self.frame is None:
            return np.zeros((len(points), 0), dtype=bool)
        gaps = np.abs(points[:, None] - self.frame) / np.ptp(self.frame, axis=0)
        return np.asarray(gaps.reshape(len(points), -1) < _ON_FRAME)


@dataclass(eq=False, kw_only=True)
class FlatTriangles(Body):
    """Triangles in the plane, with the number of each one's region. They are kept by default."""

    points: Floats
    triangles: Ints
    region_numbers: Ints

    def __post_init__(self) -> None:
        """As for surfaces, copies of a vertex are joined, and the smallest region wins a place."""
        self.triangles = first_at_same_place(self.points)[self.triangles]
        corners = np.sort(self.triangles, axis=1)
        areas = np.bincount(self.region_numbers, simplex_measures(self.points, corners))
        order = np.argsort(areas[self.region_numbers], kind="stable")
        kept = np.sort(order[np.unique(corners[order], axis=0, return_index=True)[1]])
        for region, name in enumerate(self.regions, 1):
            is_own = self.region_numbers == region
            if not is_own[kept].any():
                raise InputError(
                    f"{self.name}: every triangle of {name} is also in another region. "
                    "List each triangle once."
                )
            if lost := is_own.sum() - is_own[kept].sum():
                self.notes.append(
                    f"Took {counted(lost, 'triangle')} out of {name}: one that is listed twice "
                    "counts once, in the smallest of its regions."
                )
        self.triangles, self.region_numbers = self.triangles[kept], self.region_numbers[kept]

    @property
    def dimension(self) -> int:
        return 2

    def own_mesh(self) -> LabelledCells:
        return LabelledCells(self.points, self.triangles, self.region_numbers).inside()

    def prepare(self) -> Measures:
        return self.own_mesh().measures(len(self.regions))

    def mesh(self, size: float) -> LabelledCells:
        return mmg.resized(self.own_mesh(), size)
