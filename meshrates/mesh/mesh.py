"""The neutral mesh that every reader makes and every method takes."""

import hashlib
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

GroupKind: TypeAlias = Literal["cells", "facets", "vertices"]


@dataclass(frozen=True, eq=False)
class Group:
    """Cells, facets or vertices that a file tags with a number, a name or both.

    Groups may overlap. `members` holds indices for cells and vertices, and one row of vertex
    indices for each facet.
    """

    kind: GroupKind
    members: Ints
    tag: int | None = None
    name: str | None = None

    @property
    def label(self) -> str:
        return str(self.tag) if self.name is None else self.name


@dataclass(frozen=True, eq=False)
class Mesh:
    """Tetrahedra, or triangles in the plane or on a surface.

    Parameters
    ----------
    points
        Coordinates, shaped (vertices, 2) or (vertices, 3).
    cells
        Vertex indices from 0, shaped (cells, 3) or (cells, 4).
    groups
        The tagged parts of the mesh.
    name
        The name of the file it came from, without the folder.
    vertex_numbers
        Each vertex's position in the file, from 0, where vertices were dropped or merged.
    notes
        What reading and cleaning did to the file's content.
    """

    points: Floats
    cells: Ints
    groups: tuple[Group, ...] = field(default=(), kw_only=True, repr=False)
    name: str = field(default="mesh", kw_only=True)
    vertex_numbers: Ints | None = field(default=None, kw_only=True, repr=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        try:
            points = np.ascontiguousarray(self.points, dtype=np.float64)
            cells = np.asarray(self.cells)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: points and cells must be tables of numbers.") from None
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError(f"{self.name}: points need 2 or 3 columns, not shape {points.shape}.")
        if cells.ndim != 2 or cells.shape[1] not in (3, 4):
            raise InputError(
                f"{self.name}: cells need 3 columns (triangles) or 4 (tetrahedra), "
                f"not shape {cells.shape}."
            )
        if not (
            cells.dtype.kind in "iu" or (cells.dtype.kind == "f" and _whole(cells.astype(float)))
        ):
            raise InputError(f"{self.name}: cells must hold whole vertex numbers.")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "cells", np.ascontiguousarray(cells, dtype=np.int64))

    @classmethod
    def single_voxel(cls, name: str) -> "Mesh":
        """One point and no cells: the stand-in mesh of a well-mixed model."""
        return cls(np.zeros((1, 3)), np.zeros((0, 4), dtype=np.int64), name=name)

    @property
    def dimension(self) -> int:
        """Of the cells: 3 for tetrahedra, 2 for triangles, flat or curved."""
        return int(self.cells.shape[1]) - 1

    def sha256(self) -> str:
        """Identifies the geometry, whatever file format held it."""
        digest = hashlib.sha256(f"{self.points.shape}{self.cells.shape}".encode())
        digest.update((self.points + 0.0).astype("<f8", copy=False).tobytes())  # -0 becomes 0
        digest.update(self.cells.astype("<i8", copy=False).tobytes())
        return digest.hexdigest()


def _whole(numbers: Floats) -> bool:
    return bool(np.all((np.abs(numbers) < 2**53) & (numbers == np.round(numbers))))
