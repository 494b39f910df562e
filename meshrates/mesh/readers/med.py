"""MED, as Salome and Gmsh write it. Each element is in one family, and a family is in groups."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import group_by_arrays, is_named_as_tags
from meshrates.support.arrays import Ints
from meshrates.support.containers import hdf5
from meshrates.support.files import decode

# By type: the shape, and the count of nodes.
_TYPES = {
    name: (shape, 1 if shape is shapes.POINT else int(name.lstrip("EHPQRSTUY")))
    for shape, names in {
        shapes.POINT: ("PO1",),
        shapes.SEGMENT: ("SE2", "SE3", "SE4"),
        shapes.TRIANGLE: ("TR3", "TR6", "TR7"),
        shapes.QUADRILATERAL: ("QU4", "QU8", "QU9"),
        shapes.TETRAHEDRON: ("TE4", "T10"),
        shapes.PYRAMID: ("PY5", "P13"),
        shapes.PRISM: ("PE6", "P15", "P18"),
        shapes.HEXAHEDRON: ("HE8", "H20", "H27"),
    }.items()
    for name in names
}
_NAME_BYTES = 80


def read_file(source: Source, file: Any) -> RawMesh:
    if not (names := list(hdf5.member(file, "ENS_MAA"))):
        raise Defect("this MED file holds no mesh. Name the file that the mesh was saved in.")
    mesh = hdf5.member(file, f"ENS_MAA/{names[0]}")
    step = mesh if "NOE" in mesh else hdf5.member(mesh, min(mesh, default="NOE"))  # from MED 3 on
    inside, beside = "FAS" in mesh, f"FAS/{names[0]}"
    folder = hdf5.member(mesh, "FAS") if inside else beside in file and hdf5.member(file, beside)
    families = _families(source, folder) if folder else {}

    def values(path: str) -> Any:
        return hdf5.array(hdf5.member(step, path), source.allowance).ravel()

    parts: dict[int, dict[str, Ints]] = {}  # by dimension and by path: the handles
    grouped: set[int] = set()

    def add_groups(handles: Ints, path: str, dimension: int) -> None:
        parts.setdefault(dimension, {})[path] = handles
        if f"{path}/FAM" not in step:
            return
        if len(numbers := whole(values(f"{path}/FAM"), "a family")) != len(handles):
            raise damaged(f"there are {len(numbers):,} families for {len(handles):,} items")
        grouped.update([dimension] if numbers.any() else [])
        for family, rows in split_by(numbers):
            for name in families.get(family, []):
                raw.group(handles[rows], name=name)
            if family and not any(families.values()):
                raw.group(handles[rows], abs(family))

    axes = hdf5.attribute(mesh, "ESP") or hdf5.attribute(mesh, "DIM")
    points = values("NOE/COO").reshape(axes, -1).T
    raw = RawMesh(points, 1 + np.arange(len(points)))
    for kind in hdf5.member(step, "MAI") if "MAI" in step else ():
        if kind not in _TYPES:
            raise Defect(f"cells of type {shown(kind)} are not supported. Use tetrahedra.")
        shape, width = _TYPES[kind]
        nodes = values(f"MAI/{kind}/NOD").reshape(width, -1).T
        add_groups(raw.add(shape, nodes, 1 + np.arange(len(nodes))), f"MAI/{kind}", shape.dimension)
    add_groups(raw.add_vertices(), "NOE", 0)
    for dimension, what in {raw.dimension: "cell", raw.dimension - 1: "facet", 0: "vertex"}.items():
        if not (handles := parts.get(dimension)):
            continue
        fields = dict(_fields(source, file, names[0], list(handles)))
        if dimension not in grouped:
            group_by_arrays(raw, np.concatenate([*handles.values()]), fields, what)
        elif unused := [name for name in fields if is_named_as_tags(name)]:
            raw.notes.append(f"Took the {what} tags from the families, not from {unused[0]!r}.")
    if names[1:]:
        note = f"The file holds {len(names)} meshes. Read only {shown(names[0])}."
        raw.caution(note, "To use another, export it alone.")
    return raw


def _fields(
    source: Source, file: Any, mesh: str, paths: list[str]
) -> Iterator[tuple[str, NDArray[Any]]]:
    """The fields of one step that have values for all the items at `paths`."""
    places = [f"{path.replace('/', '.')}/MED_NO_PROFILE_INTERNAL/CO" for path in paths]
    for name in hdf5.member(file, "CHA") if "CHA" in file else ():
        with suppress(LookupError):
            field = hdf5.member(file, f"CHA/{name}")
            if len(field) == 1 and hdf5.attribute(field, "MAI") == mesh:
                found = [hdf5.member(field, f"{min(field)}/{place}") for place in places]
                yield name, np.concatenate([hdf5.array(part, source.allowance) for part in found])


def _families(source: Source, folder: Any) -> dict[int, list[str]]:
    """The names of the groups that each family is in."""
    families = {}
    for kind in ("ELEME", "NOEUD"):
        for name in hdf5.member(folder, kind) if kind in folder else ():
            family = hdf5.member(folder, f"{kind}/{name}")
            if "GRO" in family:
                text = hdf5.array(hdf5.member(family, "GRO/NOM"), source.allowance).tobytes()
                families[hdf5.attribute(family, "NUM")] = [
                    decode(text[at : at + _NAME_BYTES].partition(b"\0")[0]).strip()
                    for at in range(0, len(text) - _NAME_BYTES + 1, _NAME_BYTES)
                ]
    return families
