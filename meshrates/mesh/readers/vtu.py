"""VTK's XML formats: unstructured grids (`.vtu`) and surfaces (`.vtp`), in any encoding."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers import vtk_cells
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import (
    cut_short,
    damaged,
    numbers_in,
    shown,
    table,
    whole,
)
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.parsing.tags import Arrays, group_by_arrays, group_vertices_by_arrays
from meshrates.mesh.readers.vtu_arrays import NUMBER_TYPES, Document
from meshrates.support.arrays import Ints
from meshrates.support.containers.xmlfile import Element

_CELL_LISTS = {
    "Cells": None,
    "Verts": vtk_cells.VERTICES,
    "Lines": vtk_cells.LINES,
    "Polys": vtk_cells.POLYGONS,
    "Strips": vtk_cells.STRIPS,
}


class _Cells(NamedTuple):
    nodes: Ints
    lengths: Ints
    types: Ints


def read(source: Source) -> RawMesh:
    pieces = _pieces(source)
    points = [_points(document, piece) for document, piece in pieces]
    raw = RawMesh(np.concatenate(points))
    lists, first = [], 0
    for (document, piece), own_points in zip(pieces, points, strict=True):
        for cells in _cell_lists(document, piece):
            lists.append(cells._replace(nodes=cells.nodes + first) if first else cells)
        first += len(own_points)
    if lists:
        nodes, lengths, types = map(np.concatenate, zip(*lists, strict=True))
        starts = np.cumsum(lengths) - lengths
        handles, origins = vtk_cells.add_cells(raw, nodes, starts, lengths, types)
        arrays = _scalars(pieces, "CellData").items()
        by_element = {name: values[origins] for name, values in arrays if len(values) == len(types)}
        group_by_arrays(raw, handles, by_element)
    group_vertices_by_arrays(raw, _scalars(pieces, "PointData"))
    if len(pieces) > 1:  # each repeats the vertices that it shares with others
        raw.always_merge = True
        raw.notes.append(f"Joined the {len(pieces)} parts that the file was written in.")
    return raw


def _pieces(source: Source) -> list[tuple[Document, Element]]:
    documents = [Document(source)]
    kind = documents[0].root.get("type", "")
    if kind in ("PUnstructuredGrid", "PPolyData"):
        names = [piece.get("Source", "") for piece in documents[0].root.iterfind("*/Piece")]
        documents = [
            Document(source.companion(source.named(name))) for name in dict.fromkeys(names)
        ]
    elif kind in ("Collection", "vtkMultiBlockDataSet"):
        first = documents[0].root.find(".//DataSet[@file]")
        example = "" if first is None else f", such as {first.get('file')[:200]!r}"
        raise Defect(f"this ParaView collection only lists other files. Name one of them{example}.")
    elif kind not in ("UnstructuredGrid", "PolyData"):
        raise Defect(f"a VTK file of type {shown(kind)} {vtk_cells.NOT_A_MESH}")
    pieces = [
        (document, piece)
        for document in documents
        for piece in document.root.iterfind("*/Piece")
        if _count(piece, "NumberOfPoints")
    ]
    if not pieces:
        raise damaged("the file has no points and no cells")
    return pieces


def _count(piece: Element, attribute: str) -> int:
    return numbers_in(piece.get(attribute, "0")).count()


def _points(document: Document, piece: Element) -> NDArray[Any]:
    array = piece.find("Points/DataArray")
    if array is None:
        raise damaged("the points are missing")
    points = table(document.values(array), numbers_in(array.get("NumberOfComponents", "3")).count())
    if len(points) != _count(piece, "NumberOfPoints"):
        raise cut_short()
    return points


def _cell_lists(document: Document, piece: Element) -> list[_Cells]:
    lists = []
    for tag, kind in _CELL_LISTS.items():
        if not (count := _count(piece, f"NumberOf{tag}")):
            continue
        arrays = {array.get("Name", "").lower(): array for array in piece.iterfind(f"{tag}/*")}
        wanted = ("connectivity", "offsets", "types")[: 2 if kind else 3]
        if missing := [name for name in wanted if name not in arrays]:
            raise damaged(f"the cells have no array '{missing[0]}'")
        nodes, ends, *types = (whole(document.values(arrays[name])) for name in wanted)
        ends = ends[1:] if len(ends) == count + 1 and ends[0] == 0 else ends
        if len(ends) != count or not 0 <= ends[-1] <= len(nodes):
            raise cut_short()
        kinds = types[0] if types else np.full(count, kind)
        lists.append(_Cells(nodes[: ends[-1]], np.diff(ends, prepend=0), kinds))
    return lists


def _scalars(pieces: list[tuple[Document, Element]], section: str) -> Arrays:
    """The arrays with one number to an item, joined across the pieces."""
    parts: dict[str, list[NDArray[Any]]] = {}
    for document, piece in pieces:
        for array in piece.iterfind(f"{section}/DataArray"):
            is_scalar = array.get("NumberOfComponents", "").strip() in ("", "0", "1")
            if is_scalar and array.get("type") in NUMBER_TYPES:
                parts.setdefault(array.get("Name", ""), []).append(document.values(array))
    return {name: np.concatenate(values) for name, values in parts.items()}
