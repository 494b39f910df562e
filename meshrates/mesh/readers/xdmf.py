"""XDMF 2 and 3, as FEniCS, meshio and ParaView write it. Of a time series, the first step."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import (
    cut_short,
    damaged,
    numbers_in,
    shown,
    table,
    whole,
)
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import (
    Tagger,
    group_by_arrays,
    group_vertices_by_arrays,
    preference,
)
from meshrates.mesh.readers.xdmf_items import item_values, option
from meshrates.mesh.topology import facets, find_rows
from meshrates.support.arrays import Ints
from meshrates.support.containers.xmlfile import Element, parse_xml
from meshrates.support.errors import InputError

# By the start of a topology's name: the shape. A number at its end is the count of nodes.
_SHAPES = {"polyvertex": shapes.POINT, "polyline": shapes.SEGMENT, "edge": shapes.SEGMENT}
_SHAPES |= {"tri": shapes.TRIANGLE, "tet": shapes.TETRAHEDRON, "quad": shapes.QUADRILATERAL}
_SHAPES |= {"pyr": shapes.PYRAMID, "wedge": shapes.PRISM, "hex": shapes.HEXAHEDRON}

# In a mixed topology: by code, the shape and the count of nodes, unless that follows the code.
_MIXED = {1: (shapes.POINT, 0), 2: (shapes.SEGMENT, 0), 3: (None, 0), 34: (shapes.SEGMENT, 3)}
_MIXED |= {4: (shapes.TRIANGLE, 3), 36: (shapes.TRIANGLE, 6), 5: (shapes.QUADRILATERAL, 4)}
_MIXED |= {6: (shapes.TETRAHEDRON, 4), 38: (shapes.TETRAHEDRON, 10), 7: (shapes.PYRAMID, 5)}
_MIXED |= {8: (shapes.PRISM, 6), 9: (shapes.HEXAHEDRON, 8), 37: (shapes.QUADRILATERAL, 8)}


@dataclass
class _Layer:
    """A topology, with the arrays of all grids that share it."""

    topology: Element
    nodes: Ints
    first_vertex: int
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)


def read(source: Source) -> RawMesh:
    raw = _mesh(source, parse_xml(source.data, source.path))
    if paths := source.others(r".*\.xd?mf") if raw.dimension > 1 else []:
        tagger = Tagger(raw)
        for path in sorted(paths, key=lambda path: preference(path.stem)):
            # A neighbour that cannot be read is most likely about something else.
            with suppress(Defect, InputError, OSError):
                _add_tag_file(source, Source(path), raw, tagger)
    return raw


def _add_tag_file(source: Source, file: Source, raw: RawMesh, tagger: Tagger) -> None:
    """FEniCS keeps tags in files of any name. One belongs here if its elements are this mesh's."""
    root = parse_xml(file.data, file.path)
    grids = [grid for domain in root.iterfind("Domain") for grid in _grids(domain)]
    if not any(_arrays(file, grid, "cell") for grid in grids):
        return
    other = _mesh(file, root)
    if other.dimension > raw.dimension or (vertices := _same_vertices(raw, other)) is None:
        return
    for shape in shapes.SIMPLICES[raw.dimension - 1 : raw.dimension + 1]:
        is_cells = shape.dimension == raw.dimension
        if not (tagged := other.tagged(shape)) or (is_cells and shape.dimension in tagger.taken):
            continue
        rows = vertices[np.concatenate(list(tagged.values()))]
        if is_cells or find_rows(facets(tagger.cells)[0], rows).min() >= 0:
            tags = np.repeat(list(tagged), [len(part) for part in tagged.values()])
            tagger.add(file.path.name, rows, tags)
            source.files += file.files


def _same_vertices(raw: RawMesh, other: RawMesh) -> Ints | None:
    """The vertex of `raw` at each vertex of `other`, if all have one."""
    if np.array_equal(raw.points, other.points):
        return np.arange(len(raw.points))
    points = np.concatenate(
        [np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))) for mesh in (raw, other)]
    )
    if not np.isfinite(points).all():
        return None
    first = first_at_same_place(points)[len(raw.points) :]
    return first if (first < len(raw.points)).all() else None


def _mesh(source: Source, root: Element) -> RawMesh:
    _include_files(source, root)
    grids = [grid for domain in root.iterfind("Domain") for grid in _grids(domain)]
    geometries: list[NDArray[Any]] = []
    layers: list[_Layer] = []
    on_vertices: dict[str, NDArray[Any]] = {}
    ignored = 0
    for grid in grids:
        geometry, topology = _part(grid, "Geometry"), _part(grid, "Topology")
        if (geometry is None or topology is None) and not layers:
            continue
        if topology is not None:
            first = 0 if geometry is None else _first_vertex(source, geometry, geometries)
            if first is None:
                ignored += 1
                continue
            layer = _layer(source, topology, first, layers)
        else:  # it includes the mesh of another grid
            layer = layers[0]
        layer.arrays |= _arrays(source, grid, "cell")
        on_vertices |= _arrays(source, grid, "node")
    if not layers:
        raise Defect("no grid has both a Topology and a Geometry. Save the mesh with the data.")

    raw = RawMesh(np.concatenate(geometries))
    raw.always_merge = len(geometries) > 1
    for layer in layers:
        handles = _add_elements(raw, layer)
        group_by_arrays(raw, handles, layer.arrays, "cell" if layer is layers[0] else "other")
    group_vertices_by_arrays(raw, on_vertices)
    if ignored:
        raw.notes.append(f"The file holds {1 + ignored} meshes. Read only the first.")
    if heavy := dict.fromkeys(path.name for path in source.files[1:]):
        raw.notes.append(f"Took the arrays from {', '.join(heavy)}.")
    return raw


def _include_files(source: Source, root: Element) -> None:
    """Put the files that hold whole parts of grids in place, but none that these include."""
    for grid in [grid for domain in root.iterfind("Domain") for grid in _grids(domain)]:
        for include in grid.findall("{*}include[@href]"):
            if not include.get("xpointer"):
                file = source.companion(source.named(include.get("href")))
                source.allowance.spend(len(file.data))
                grid.replace(include, parse_xml(file.data, file.path))


def _grids(parent: Element) -> Iterator[Element]:
    children = parent.findall("Grid")
    for grid in children[:1] if option(parent, "CollectionType") == "temporal" else children:
        if grid.find("Grid") is None or grid.find("Topology") is not None:
            yield grid
        yield from _grids(grid)


def _part(grid: Element, tag: str) -> Element:
    """A reference to another grid's part counts as none. Older files keep them in the domain."""
    part = grid.find(tag)
    if part is not None and part.get("Reference"):
        return next(grid.getroottree().iterfind(f"Domain/{tag}"), None)
    return part


def _first_vertex(source: Source, geometry: Element, known: list[NDArray[Any]]) -> int | None:
    """Where these points start among the known ones; None if they are another mesh's."""
    points = _points(source, geometry)
    for k, other in enumerate(known):
        if np.array_equal(points, other, equal_nan=True):
            return sum(map(len, known[:k]))
    is_piece = any(option(grid, "CollectionType") == "spatial" for grid in geometry.iterancestors())
    if known and not (is_piece and points.shape[1] == known[0].shape[1]):
        return None
    known.append(points)
    return sum(map(len, known[:-1]))


def _points(source: Source, geometry: Element) -> NDArray[Any]:
    kind = option(geometry, "GeometryType", "Type") or "xyz"
    items = [item_values(source, item).ravel() for item in geometry.iterfind("DataItem")]
    if kind in ("xy", "xyz") and len(items) == 1:
        return table(items[0], len(kind))
    if kind in ("x_y", "x_y_z") and items and len({len(item) for item in items}) == 1:
        return np.column_stack(items)
    raise Defect(f"a geometry of type {shown(kind)} is not supported. Save an unstructured mesh.")


def _layer(source: Source, topology: Element, first_vertex: int, layers: list[_Layer]) -> _Layer:
    nodes = whole(item_values(source, topology.find("DataItem")))
    for layer in layers:
        if layer.first_vertex == first_vertex and np.array_equal(layer.nodes, nodes):
            return layer
    layers.append(_Layer(topology, nodes, first_vertex))
    return layers[-1]


def _arrays(source: Source, grid: Element, centre: str) -> dict[str, NDArray[Any]]:
    """Whatever is of floating-point type in a time series is a result, not a tag."""
    in_series = any(option(above, "CollectionType") == "temporal" for above in grid.iterancestors())
    arrays = {}
    for attribute in grid.iterfind("Attribute"):
        item = attribute.find("DataItem")
        is_scalar = option(attribute, "AttributeType", "Type") in ("", "scalar")
        if item is None or not is_scalar or (option(attribute, "Center") or "node") != centre:
            continue
        is_plain = option(item, "ItemType") in ("", "uniform") and not option(attribute, "ItemType")
        if is_plain and not (in_series and option(item, "NumberType", "DataType") in ("", "float")):
            arrays[attribute.get("Name", "")] = item_values(source, item).ravel()
    return arrays


def _add_elements(raw: RawMesh, layer: _Layer) -> Ints:
    topology, nodes = layer.topology, layer.nodes
    kind = option(topology, "TopologyType", "Type")
    shift = layer.first_vertex - numbers_in(topology.get("BaseOffset", "0")).integer()
    if kind == "mixed":
        return _add_mixed(raw, nodes.ravel(), shift)
    shape = next((shape for start, shape in _SHAPES.items() if kind.startswith(start)), None)
    if shape is None and kind != "polygon":
        raise Defect(f"a topology of type {shown(kind)} is not supported. Use tetrahedra.")
    stated = topology.get("NodesPerElement") or kind.partition("_")[2]
    width = nodes.shape[1] if nodes.ndim == 2 and nodes.shape[1] > 1 else 0
    width = width or (numbers_in(stated).count() if stated else shape.corners if shape else 0)
    return raw.add(shape or shapes.polygon(width), table(nodes, width) + shift)


def _add_mixed(raw: RawMesh, values: Ints, shift: int) -> Ints:
    found, at, words = [], 0, values.tolist()
    while at < len(words):
        if (code := words[at]) not in _MIXED:
            raise damaged(f"the mixed topology has an element of the unknown type {code}")
        length, at = _MIXED[code][1], at + 1
        if not length and at < len(words):
            length, at = words[at], at + 1
        if not 0 < length <= len(words) - at:
            raise cut_short()
        found.append((code, at, length))
        at += length
    codes, starts, lengths = np.array(found, dtype=np.int64).reshape(-1, 3).T
    handles = np.empty(len(codes), dtype=np.int64)
    for code, rows in split_by(codes):
        shape = _MIXED[code][0]
        handles[rows] = raw.add_lists(values + shift, starts[rows], lengths[rows], shape, rows)
    return handles
