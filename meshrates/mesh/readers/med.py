"""MED, as Salome and Gmsh write it. Each element is in one family, and a family is in groups."""

from typing import Any

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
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

    def add_groups(handles: Ints, path: str) -> None:
        if f"{path}/FAM" not in step:
            return
        if len(numbers := whole(values(f"{path}/FAM"), "a family")) != len(handles):
            raise damaged(f"there are {len(numbers):,} families for {len(handles):,} items")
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
        add_groups(raw.add(shape, nodes, 1 + np.arange(len(nodes))), f"MAI/{kind}")
    add_groups(raw.add_vertices(), "NOE")
    if names[1:]:
        note = f"The file holds {len(names)} meshes. Read only {shown(names[0])}."
        raw.caution(note, "To use another, export it alone.")
    return raw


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
