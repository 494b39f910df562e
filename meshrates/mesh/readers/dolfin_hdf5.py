"""What DOLFIN's `HDF5File` writes, as SMART does: a mesh, with mesh functions as its tags."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.dolfin import SHAPES, collected
from meshrates.mesh.readers.dolfin_tables import UNSET
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import Tagger, preference
from meshrates.support.containers import hdf5

_DEEPEST = 3  # levels of groups: a mesh's own markers lie at /name/mesh/domain_3


def read_file(source: Source, file: Any) -> RawMesh | None:
    """None if the file holds no such mesh."""

    def array(path: str, name: str) -> Any:
        return hdf5.array(hdf5.member(file, f"{path}/{name}"), source.allowance)

    groups = dict(_groups(file, ""))
    meshes = [path for path, group in groups.items() if {"coordinates", "topology"} <= set(group)]
    if not meshes:
        return None
    # A mesh function repeats its mesh, and so can stand in for it.
    meshes = [path for path in meshes if "values" not in groups[path]] or meshes
    mesh = max(meshes, key=lambda path: groups[path]["topology"].shape[-1])
    points, cells = array(mesh, "coordinates"), whole(array(mesh, "topology"))
    raw = RawMesh(points)
    kind = hdf5.attribute(groups[mesh]["topology"], "celltype")
    raw.add(shape := SHAPES.get(kind) or shapes.SIMPLICES[cells.shape[1] - 1], cells)
    if others := [path for path in meshes if path != mesh and "values" not in groups[path]]:
        note = f"The file holds {1 + len(others)} meshes. Read only {shown(mesh)}."
        raw.caution(note, "To use another, save it alone.")

    tagger = Tagger(raw)
    for path in sorted(groups, key=preference) if shape.is_simplex else ():
        names = set(groups[path])
        if "values" not in names or not names & {"topology", "entities"}:
            continue
        if "coordinates" in names and not np.array_equal(array(path, "coordinates"), points):
            continue
        values = array(path, "values").ravel().astype(np.float64)
        if "topology" in names:
            rows = whole(array(path, "topology"))
        else:  # a value collection from before 2017
            owners, local = (whole(array(path, name)).ravel() for name in ("cells", "entities"))
            dimension = hdf5.attribute(groups[path]["values"], "dimension")
            rows = collected(owners, local, np.sort(cells, axis=1), dimension)
            rows = cells[rows[:, 0]] if dimension == shape.dimension else rows
        if rows.ndim != 2 or len(rows) != len(values):
            raise damaged(f"{shown(path)} does not have one value for each entity")
        is_tag = (values >= 0) & (values < UNSET)
        if is_whole(values[is_tag]).all():
            tagger.add(path.lstrip("/"), rows[is_tag], whole(values[is_tag]))
    return raw


def _groups(group: Any, path: str) -> Iterator[tuple[str, Any]]:
    yield path, group
    for name in group if path.count("/") < _DEEPEST else ():
        is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if is_here and isinstance(group[name], h5py.Group):
            yield from _groups(group[name], f"{path}/{name}")
