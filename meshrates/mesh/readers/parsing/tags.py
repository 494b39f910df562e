"""Which data arrays hold region tags, in the formats that leave it open (VTK, XDMF, PLY)."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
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
    usable.sort(key=lambda name: (not arrays[name].any(), _preference(name)))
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


def _preference(name: str) -> int:
    matches = (rank for rank, word in enumerate(_TAG_NAMES) if re.search(word, name.lower()))
    return next(matches, len(_TAG_NAMES))


def _holds_tags(name: str, values: NDArray[Any], handles: Ints, what: str) -> bool:
    if not 0 < values.size == len(handles) or values.dtype.kind not in "iufb":
        return False
    if _NEVER_TAGS.search(name):
        return False
    is_named = _preference(name) < _TAG_NAMES.index("^f$")
    if values.dtype.kind == "f":
        # On vertices, whole floating-point numbers are more likely an initial condition.
        if what == "vertex" and not is_named:
            return False
        if not is_whole(values).all():
            return False
    distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=None)))
    if values.dtype.kind == "f" and distinct == 1 and _preference(name) == len(_TAG_NAMES):
        return False
    return bool(distinct <= _MOST_TAGS or (is_named and distinct <= len(handles) // 4))
