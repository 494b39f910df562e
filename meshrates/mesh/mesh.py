"""The neutral mesh that every reader makes and every method takes."""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.errors import InputError
from meshrates.support.notebook import summary_html

GroupKind: TypeAlias = Literal["cells", "facets", "vertices"]

EXACT_INTEGERS = 2**53  # from here on, double precision skips whole numbers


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


@dataclass(frozen=True, eq=False, init=False)
class Mesh:
    """Tetrahedra, or triangles in the plane or on a surface.

    Only the shapes of the arrays are checked here. `read_mesh`, and every function that takes a
    mesh, checks the geometry, and does so again if the arrays have been edited in place.

    Parameters
    ----------
    points
        Coordinates, shaped (vertices, 2) or (vertices, 3): an array or nested lists.
    cells
        Vertex indices from 0, shaped (cells, 3) for triangles or (cells, 4) for tetrahedra.
    groups
        The tagged parts, as in the `groups` of another mesh. Each has a `kind` ("cells", "facets"
        or "vertices"), `members`, and a `tag`, a `name` or both. By default none.
    name
        What messages call the mesh: usually its file's name, without the folder.
    vertex_numbers
        Each vertex's position in the file, from 0. None if no vertex was dropped or merged.
    notes
        Sentences on what reading and cleaning did to the file's content.

    Raises
    ------
    InputError
        If `points` or `cells` has another shape, or `cells` holds anything but whole numbers.

    Examples
    --------
    >>> square = meshrates.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> square.dimension, square.points.shape
    (2, (4, 2))
    """

    points: Floats
    cells: Ints
    groups: tuple[Group, ...] = field(default=(), kw_only=True, repr=False)
    name: str = field(default="mesh", kw_only=True)
    vertex_numbers: Ints | None = field(default=None, kw_only=True, repr=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike,
        *,
        groups: Iterable[Group] = (),
        name: str = "mesh",
        vertex_numbers: Ints | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        try:
            points, cells = np.ascontiguousarray(points, dtype=np.float64), np.asarray(cells)
        except (TypeError, ValueError):
            raise InputError(f"{name}: points and cells must be tables of numbers.") from None
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError(f"{name}: points need 2 or 3 columns, not shape {points.shape}.")
        if cells.ndim != 2 or cells.shape[1] not in (3, 4):
            raise InputError(
                f"{name}: cells need 3 columns (triangles) or 4 (tetrahedra), "
                f"not shape {cells.shape}."
            )
        kind = cells.dtype.kind
        if not (kind in "iu" or (kind == "f" and is_whole(cells.astype(float)).all())):
            raise InputError(f"{name}: cells must hold whole vertex numbers.")
        # The class is frozen, so its fields cannot be assigned.
        vars(self).update(points=points, cells=np.ascontiguousarray(cells, dtype=np.int64))
        vars(self).update(groups=tuple(groups), name=name)
        vars(self).update(vertex_numbers=vertex_numbers, notes=notes)

    @classmethod
    def single_voxel(cls, name: str) -> "Mesh":
        """One point and no cells: the stand-in mesh of a well-mixed model."""
        return cls(np.zeros((1, 3)), np.zeros((0, 4), dtype=np.int64), name=name)

    @property
    def dimension(self) -> int:
        """The dimension of the cells: 3 for tetrahedra, 2 for triangles, flat or curved."""
        return int(self.cells.shape[1]) - 1

    def sha256(self) -> str:
        """A hexadecimal digest of the points and cells, whatever file format held it."""
        digest = hashlib.sha256(f"{self.points.shape}{self.cells.shape}".encode())
        digest.update((self.points + 0.0).astype("<f8", copy=False).tobytes())  # -0 becomes 0
        digest.update(self.cells.astype("<i8", copy=False).tobytes())
        return digest.hexdigest()

    def _repr_html_(self) -> str:
        cells = "tetrahedra" if self.dimension == 3 else "triangles"
        sides = np.ptp(self.points, axis=0) if len(self.points) else ()
        rows = [("vertices", f"{len(self.points):,}"), (cells, f"{len(self.cells):,}")]
        rows.append(("extent", " × ".join(f"{side:.4g}" for side in sides)))
        rows += [(f"group {g.label}", f"{len(g.members):,} {g.kind}") for g in self.groups]
        return summary_html(f"Mesh {self.name}", rows)


def checksum(mesh: Mesh) -> int:
    """A number that changes when an array of the mesh is edited. Much faster than `sha256`."""
    crc = 0
    for array in (mesh.points, mesh.cells, *(group.members for group in mesh.groups)):
        crc = zlib.crc32(np.ascontiguousarray(array).data, crc) if np.size(array) else crc
    return crc


def is_whole(numbers: NDArray[Any] | float) -> Bools:
    """Whether each floating-point number stands for exactly one integer."""
    return np.asarray((np.abs(numbers) < EXACT_INTEGERS) & (numbers == np.round(numbers)))
