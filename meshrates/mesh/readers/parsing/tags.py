"""Which data arrays hold region tags, in the formats that leave it open, and tags kept apart."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import damaged, shown
from meshrates.mesh.readers.parsing.shapes import SIMPLICES
from meshrates.support.arrays import Ints

Arrays = Mapping[str, NDArray[Any]]

# More distinct values than this make an array a measurement or a numbering, unless it is named.
_MOST_TAGS = 256

# In order of preference.
_TAG_NAMES = (
    *("physical", "subdomain", "region", "compartment", "marker", "material", "domain", "tag"),
    *("label", "cellentityids", "ref$", "name_to_read", "^sd$", "^f$", "geometrical", "index$"),
)
_NEVER_TAGS = re.compile(r"^vtk|global.*ids?$|dim_tags|^(red|green|blue|alpha|flags)$", re.I)
_OWN_GROUP = re.compile(r"group:(-?\d{1,18})?:(.*)")  # as `write_mesh` names its arrays


def group_by_arrays(raw: RawMesh, handles: Ints, arrays: Arrays, what: str = "cell") -> None:
    """Take tags from the likeliest array. Each other one makes groups named `array=value`."""
    if own := [match for name in arrays if (match := _OWN_GROUP.fullmatch(name))]:
        for match in own:
            tag, label = int(match[1]) if match[1] else None, unquote(match[2]) or None
            raw.group(handles[arrays[match[0]].ravel() != 0], tag, label)
        return
    usable = [name for name, values in arrays.items() if _holds_tags(name, values, handles, what)]
    # Gmsh writes zeros where it has no physical groups.
    usable.sort(key=lambda name: (not arrays[name].any(), preference(name)))
    for name in usable:
        tags = arrays[name].ravel().astype(np.int64)
        if name == usable[0]:
            raw.group_by(handles, tags)
            raw.notes.append(f"Took the {what} tags from the array {name!r}.")
        elif "geometrical" not in name and tags.min() < tags.max():
            for tag, positions in split_by(tags):
                raw.group(handles[positions], name=f"{name}={tag}")


def group_vertices_by_arrays(raw: RawMesh, arrays: Arrays) -> None:
    if arrays:
        group_by_arrays(raw, raw.add_vertices(), arrays, "vertex")


class Tagger:
    """Tags that are kept apart from their mesh, and name each element by its vertices.

    The first set of a dimension gives the tags. Each later one makes groups named `set=value`.
    """

    def __init__(self, raw: RawMesh) -> None:
        self._raw, self._shape = raw, SIMPLICES[raw.dimension]
        self._handles = np.flatnonzero(raw.dimensions() == raw.dimension)
        self.taken = {shape.dimension for shape in SIMPLICES if raw.tagged(shape)}

    @cached_property
    def cells(self) -> Ints:
        return self._raw.corners_of(self._handles, self._shape)

    def add(self, name: str, rows: Ints, tags: Ints) -> None:
        """Below the cells, 0 means untagged, as in DOLFIN."""
        dimension, top = rows.shape[1] - 1, self._shape.dimension
        if dimension not in (0, top - 1, top) or not (len(tags) and tags.any()):
            return
        if dimension < top:
            rows, tags = rows[tags != 0], tags[tags != 0]
            handles = self._raw.add(SIMPLICES[dimension], rows)
        elif (found := self.find_cells(rows)).min() >= 0:
            handles = self._handles[found]
        else:
            raise damaged(f"{shown(name)} has tags for cells that the mesh does not have")
        self.group(name, dimension, handles, tags)
        what = "cell" if dimension == top else "facet" if dimension else "vertex"
        self._raw.notes.append(f"Took {what} tags from {name}.")

    def group(self, name: str, dimension: int, handles: Ints, tags: Ints) -> None:
        if dimension not in self.taken:
            self._raw.group_by(handles, tags)
        else:
            for tag, positions in split_by(tags):
                self._raw.group(handles[positions], name=f"{name.removesuffix('.xdmf')}={tag}")
        self.taken.add(dimension)

    def find_cells(self, rows: Ints) -> Ints:
        """The position of each row among the cells, in any order of its vertices; else -1."""
        if np.array_equal(rows, self.cells):
            return np.arange(len(rows))
        both = np.sort(np.concatenate([self.cells, rows]), axis=1)
        _, first, numbers = np.unique(both, axis=0, return_index=True, return_inverse=True)
        found = first[numbers.ravel()[len(self.cells) :]]
        return np.where(found < len(self.cells), found, -1)


def preference(name: str) -> int:
    """The lower, the likelier an array or a file of this name holds the regions."""
    matches = (rank for rank, word in enumerate(_TAG_NAMES) if re.search(word, name.lower()))
    return next(matches, len(_TAG_NAMES))


def is_named_as_tags(name: str) -> bool:
    return preference(name) < _TAG_NAMES.index("^f$")


def _holds_tags(name: str, values: NDArray[Any], handles: Ints, what: str) -> bool:
    if not 0 < values.size == len(handles) or values.dtype.kind not in "iufb":
        return False
    if _NEVER_TAGS.search(name):
        return False
    is_named = is_named_as_tags(name)
    if values.dtype.kind == "f":
        # On vertices, whole floating-point numbers are more likely an initial condition.
        if what == "vertex" and not is_named:
            return False
        if not is_whole(values).all():
            return False
    distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=None)))
    if values.dtype.kind == "f" and distinct == 1 and preference(name) == len(_TAG_NAMES):
        return False
    return bool(distinct <= _MOST_TAGS or (is_named and distinct <= len(handles) // 4))
