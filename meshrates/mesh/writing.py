"""Writing a mesh with all its groups, in its own order and at full precision."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, GroupKind, Mesh
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.errors import InputError

SUFFIXES = (".msh", ".vtu")

_GMSH_TYPES = (15, 1, 2, 4)  # by dimension
_MESHIO_TYPES = ("vertex", "line", "triangle", "tetra")
_LARGEST_GMSH_TAG = 2**31 - 1


def write_mesh(mesh: Mesh, path: Path) -> None:
    """Write Gmsh's `.msh` or VTK's `.vtu`, from which `read_mesh` gives the same mesh.

    Gmsh numbers every group, so there a group that has only a name gains a tag.
    """
    check_suffix(path)
    if path.suffix.lower() == ".vtu":
        _write_vtu(mesh, path)
        return
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in (_gmsh4 if mesh.groups else _gmsh2)(mesh))


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a mesh is written as .msh or .vtu. End the name with either.")


def _elements(mesh: Mesh, kind: GroupKind) -> tuple[Ints, list[Group], Bools]:
    """The elements of one kind that are written, their groups, and which is in which group."""
    groups = [group for group in mesh.groups if group.kind == kind]
    members = [group.members for group in groups]
    rows = mesh.cells
    if kind != "cells":
        width = mesh.dimension if kind == "facets" else 1
        listed = [rows[:0, :width], *(part.reshape(-1, width) for part in members)]
        rows, numbers = topology.distinct(np.concatenate(listed))
        members = np.split(numbers, np.cumsum([len(part) for part in members]))[:-1]
    is_member = np.zeros((len(rows), len(groups)), dtype=bool)
    for column, part in enumerate(members):
        is_member[part, column] = True
    return rows, groups, is_member


def _in_space(mesh: Mesh) -> Floats:
    return np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))


def _lines(table: Floats | Ints) -> Iterator[str]:
    return (" ".join(map(repr, row)) for row in table.tolist())


def _gmsh2(mesh: Mesh) -> Iterator[str]:
    """Only this version can leave elements without any tag."""
    yield f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(mesh.points)}"
    yield from (f"{number} {line}" for number, line in enumerate(_lines(_in_space(mesh)), 1))
    yield f"$EndNodes\n$Elements\n{len(mesh.cells)}"
    for number, line in enumerate(_lines(mesh.cells + 1), 1):
        yield f"{number} {_GMSH_TYPES[mesh.dimension]} 0 {line}"
    yield "$EndElements"


def _gmsh4(mesh: Mesh) -> Iterator[str]:
    """Each set of groups is an entity, and each run of elements in one entity is a block."""
    points = _in_space(mesh)
    names, entities, counts = [], [], [0, 0, 0, 0]
    blocks: list[tuple[int, int, Ints]] = []
    for kind in ("vertices", "facets", "cells"):
        rows, groups, is_member = _elements(mesh, kind)
        if not len(rows):
            continue
        dimension, groups = rows.shape[1] - 1, _numbered(groups)
        for group in groups:
            if group.name:
                names.append(f'{dimension} {group.tag} "{" ".join(group.name.splitlines())}"')
        sets, entity = np.unique(is_member, axis=0, return_inverse=True)
        if kind == "vertices":  # a point entity is one point
            sets, entity = is_member, np.arange(len(rows))
        elif kind == "facets":  # their order is of no account
            rows, entity = rows[np.argsort(entity, kind="stable")], np.sort(entity)
        counts[dimension] = len(sets)
        for index, columns in enumerate(sets):
            corners = points[rows[index] if kind == "vertices" else rows[entity == index].ravel()]
            place = [*corners.min(axis=0), *corners.max(axis=0)][: 6 if dimension else 3]
            tags = [group.tag for group in itertools.compress(groups, columns)]
            bounded_by = [0] if dimension else []
            entities.append(" ".join(map(str, [index + 1, *place, len(tags), *tags, *bounded_by])))
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(entity)) + 1):
            blocks.append((dimension, entity[run[0]] + 1, rows[run]))

    yield "$MeshFormat\n4.1 0 8\n$EndMeshFormat"
    if names:
        yield from ("$PhysicalNames", str(len(names)), *names, "$EndPhysicalNames")
    yield from ("$Entities", " ".join(map(str, counts)), *entities, "$EndEntities")
    yield f"$Nodes\n1 {len(points)} 1 {len(points)}\n{mesh.dimension} 1 0 {len(points)}"
    yield from map(str, range(1, len(points) + 1))
    yield from _lines(points)
    total, numbers = sum(len(rows) for *_, rows in blocks), itertools.count(1)
    yield f"$EndNodes\n$Elements\n{len(blocks)} {total} 1 {total}"
    for dimension, tag, rows in blocks:
        yield f"{dimension} {tag} {_GMSH_TYPES[dimension]} {len(rows)}"
        yield from (f"{next(numbers)} {line}" for line in _lines(rows + 1))
    yield "$EndElements"


def _numbered(groups: Sequence[Group]) -> list[Group]:
    """Each with a tag of its own that Gmsh allows. One that needs a new tag keeps its label."""
    taken = {group.tag for group in groups}
    free = (tag for tag in itertools.count(1) if tag not in taken)
    numbered: dict[int, Group] = {}
    for group in groups:
        tag = group.tag
        if tag is None or tag in numbered or not 0 <= tag <= _LARGEST_GMSH_TAG:
            tag = next(free)
            group = replace(group, tag=tag, name=group.label)
        numbered[tag] = group
    return list(numbered.values())


def _write_vtu(mesh: Mesh, path: Path) -> None:
    """Each group is an array of 0 and 1 named `group:TAG:NAME`. `region` is for colouring."""
    import meshio

    parts = [_elements(mesh, kind) for kind in ("cells", "facets", "vertices")]
    parts = [part for part in parts if len(part[0])]
    region = [np.zeros(len(rows), dtype=np.int64) for rows, _, _ in parts]
    masks: dict[str, list[NDArray[np.uint8]]] = {}
    for index, (_, groups, is_member) in enumerate(parts):
        for group, column in zip(groups, is_member.T, strict=True):
            name = f"group:{'' if group.tag is None else group.tag}:{quote(group.name or '')}"
            empty = [np.zeros(len(tags), dtype=np.uint8) for tags in region]
            masks.setdefault(name, empty)[index][column] = 1
            region[index][column] = group.tag or region[index][column]
    blocks = [(_MESHIO_TYPES[rows.shape[1] - 1], rows) for rows, _, _ in parts]
    data = {"region": region, **masks} if masks else {}
    meshio.vtu.write(path, meshio.Mesh(_in_space(mesh), blocks, cell_data=data))
