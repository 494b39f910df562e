"""DOLFIN XML, with tags from its own domains or from the files that lie beside it."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from meshrates.mesh import topology
from meshrates.mesh.defects import Defect
from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers import stochss
from meshrates.mesh.readers.dolfin_tables import DolfinTable, read_tables
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import damaged, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import Tagger, preference
from meshrates.support.arrays import Ints
from meshrates.support.errors import InputError, warn

SHAPES = {
    "interval": shapes.SEGMENT,
    "triangle": shapes.TRIANGLE,
    "tetrahedron": shapes.TETRAHEDRON,
    "quadrilateral": shapes.ZIGZAG,
    "hexahedron": shapes.HEXAHEDRON,
}
_COMPANIONS = ("physical_region", "facet_region")


def read(source: Source) -> RawMesh:
    tables = read_tables(source)
    mesh = next((table for table in tables if table.tag == "mesh"), None)
    if mesh is None:
        raise Defect("this DOLFIN file holds values, not a mesh. Name the mesh that it belongs to.")
    by_tag = {table.tag: table for table in reversed(tables)}
    if "vertices" not in by_tag or "cells" not in by_tag:
        raise damaged("the mesh has no vertices or no cells")
    kind = by_tag["cells"].row_tag or mesh.attributes.get("celltype", "")
    if kind not in SHAPES:
        raise Defect(f"cells of type {shown(kind)} are not supported. Use triangles or tetrahedra.")

    vertices, shape = by_tag["vertices"], SHAPES[kind]
    axes = [axis for axis in "xyz"[: max(2, mesh.number("dim", 3))] if vertices.has(axis)]
    raw = RawMesh(
        np.column_stack([vertices.floats(axis) for axis in axes or "x"])[vertices.order()]
    )
    corners = [by_tag["cells"].integers(f"v{corner}") for corner in range(shape.corners)]
    cells = np.column_stack(corners)[by_tag["cells"].order()]
    raw.add(shape, cells)
    if shape in (shapes.TRIANGLE, shapes.TETRAHEDRON) and len(cells):
        _add_tags(source, tables, raw, np.sort(cells, axis=1))
    return raw


def _add_tags(source: Source, tables: list[DolfinTable], raw: RawMesh, cells: Ints) -> None:
    """What dolfin-convert wrote replaces the mesh's own tags of that dimension."""
    tagger = Tagger(raw)
    for ending in _COMPANIONS:
        if path := source.beside(f"{source.stem}_{ending}.xml"):
            try:
                for table in _tag_tables(read_tables(source.companion(path))):
                    what = _tag(raw, cells, table, tagger, ending)
                    raw.notes.append(f"Took {what} from {path.name}.")
            except Defect as defect:
                raise InputError(f"{path}: {defect}") from None
    replaced = set(tagger.taken)
    for table in _tag_tables(tables):
        if table.number("dim") not in replaced:
            _tag(raw, cells, table, tagger, table.attributes.get("name", "domains"))
    for name, path in _other_tag_files(source):
        try:
            _add_tag_file(source, Source(path), name, raw, cells, tagger)
        except (Defect, InputError) as error:
            raw.caution(f"Ignored {path.name}.", f"In it, {str(error).removeprefix(f'{path}: ')}")
    stochss.add_subdomains(source, raw)


def _other_tag_files(source: Source) -> list[tuple[str, Path]]:
    """Each `NAME_what.xml` with its `what`, unless it goes with a mesh such as `NAME_fine.xml`."""
    stem = source.stem.removesuffix("_mesh")
    found, meshes = {}, []
    for path in source.others(rf"{re.escape(stem)}_.+\.xml"):
        with suppress(InputError, OSError):
            file = Source(path)
            name = file.stem[len(stem) + 1 :]
            if re.search(r"<mesh\s", file.head):
                meshes.append(f"{name}_")
            elif re.search("<mesh_(function|value_collection)", file.head):
                found[name] = path
    names = [name for name in found if not name.startswith(tuple(meshes))]
    names = [name for name in names if found[name] not in source.files]
    return [(name, found[name]) for name in sorted(names, key=preference)]


def _add_tag_file(
    source: Source, file: Source, name: str, raw: RawMesh, cells: Ints, tagger: Tagger
) -> None:
    for table in _tag_tables(read_tables(file)):
        values = table.floats("value")
        if table.attributes.get("type") in ("double", "float") and not is_whole(values).all():
            continue  # a measurement, such as a curvature
        if table.row_tag == "entity" and len(values) == len(cells) and table.number("dim") > 1:
            table.attributes["dim"] = str(raw.dimension)  # meshio states that of the space
        raw.notes.append(f"Took {_tag(raw, cells, table, tagger, name)} from {file.path.name}.")
        source.files.append(file.path)


def _tag_tables(tables: list[DolfinTable]) -> list[DolfinTable]:
    return [
        table
        for table in tables
        if table.row_tag in ("entity", "value")
        and not table.in_data
        and table.attributes.get("type") != "bool"
    ]


def _tag(raw: RawMesh, cells: Ints, table: DolfinTable, tagger: Tagger, name: str) -> str:
    """Group the entities that `table` gives values to, and say what they were."""
    dimension, top = table.number("dim"), cells.shape[1] - 1
    values = table.integers("value")
    if dimension not in (0, top - 1, top):
        return "nothing (edges are not regions)"
    how = ""
    if table.row_tag == "value":
        owners, local = table.integers("cell_index"), table.integers("local_entity")
        members = collected(owners, local, cells, dimension)
    elif dimension == top - 1:
        members, how = _numbered_facets(cells, values[table.order()])
        members = members[table.integers("index")]
    else:
        count = len(cells) if dimension else len(raw.points)
        _check_size(len(values), count, "cells" if dimension else "vertices")
        table.order()
        members = table.integers("index")[:, None]

    is_tag = values >= 0  # DOLFIN's "unset" is the largest unsigned number
    if dimension == top:
        tagger.group(name, top, members[is_tag, 0], values[is_tag])
        return "the cell tags"
    if table.row_tag == "entity" and dimension:
        is_tag &= values != 0
    handles = raw.add(shapes.SIMPLICES[dimension], members[is_tag])
    tagger.group(name, dimension, handles, values[is_tag])
    return f"the facet tags{how}" if dimension else "the vertex tags"


def _check_size(values: int, items: int, noun: str) -> None:
    if values != items:
        raise Defect(
            f"there are tags for {values:,} {noun}, but the mesh has {items:,}. "
            "Convert the mesh again, or move this file away."
        )


def collected(owners: Ints, local: Ints, cells: Ints, dimension: int) -> Ints:
    """A value collection gives a cell, and an entity's number within that cell."""
    corners = cells.shape[1]
    if owners.min() < 0 or owners.max() >= len(cells) or local.min() < 0 or local.max() >= corners:
        raise damaged("a tag is on a cell or a facet that the mesh does not have")
    if dimension == corners - 1:
        return owners[:, None]
    within = topology.local_facets(corners)[local] if dimension else local[:, None]
    return cells[owners[:, None], within]


def _numbered_facets(cells: Ints, values: Ints) -> tuple[Ints, str]:
    """All facets in the order that the values are in, which the file does not state.

    Under the right order, facets with one tag form surfaces, so they share most of their vertices,
    and tend to lie on the boundary. The wrong order scatters them.
    """
    facets, of_cell = topology.facets(cells)
    _check_size(len(values), len(facets), "facets")
    first_seen = np.empty(len(facets), dtype=np.int64)
    first_seen[of_cell.ravel()[::-1]] = np.arange(of_cell.size)[::-1]
    is_outer = np.bincount(of_cell.ravel()) == 1
    tags, counts = np.unique(values, return_counts=True)
    marked = np.flatnonzero(values != (0 if 0 in tags else tags[counts.argmax()]))

    def disorder(order: Ints) -> int:
        chosen = facets[order[marked]]
        rims = topology.facets(chosen)[1]
        pairs = np.column_stack([rims.ravel(), np.repeat(values[marked], rims.shape[1])])
        loose_ends = np.unique(pairs, axis=0, return_counts=True)[1] == 1
        return int(loose_ends.sum() + np.count_nonzero(~is_outer[order[marked]]))

    old, new = np.argsort(first_seen), np.arange(len(facets))
    if not len(marked):
        return facets, ""
    disorder_old, disorder_new = disorder(old), disorder(new)
    if disorder_old == disorder_new and not np.array_equal(values[np.argsort(old)], values):
        warn("The facet file fits both of DOLFIN's facet numberings. Check the tagged facets.")
    if disorder_old < disorder_new:
        return facets[old], ", numbered in order of first appearance,"
    return facets, ", numbered lexicographically,"
