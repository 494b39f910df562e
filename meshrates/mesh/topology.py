"""Edges, facets and measures of segments, triangles and tetrahedra, in linear time."""

import itertools
import math

import numpy as np

from meshrates.mesh.kernels import label_pieces, number_rows, sizes_and_reaches
from meshrates.support.arrays import Floats, Ints


def local_edges(corners: int) -> Ints:
    """The pairs of a cell's corners, in the order 01, 02, (03,) 12, (13, 23)."""
    return np.array(list(itertools.combinations(range(corners), 2)), dtype=np.int64)


def local_facets(corners: int) -> Ints:
    """Facet i of a cell is the cell without its corner i."""
    return np.array([[c for c in range(corners) if c != i] for i in range(corners)], np.int64)


def edges(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct edges in lexicographic order, and each cell's edge numbers."""
    return _faces(cells, local_edges(cells.shape[1]))


def facets(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct facets, each sorted, in lexicographic order, and each cell's facet numbers."""
    return _faces(cells, local_facets(cells.shape[1]))


def boundary_facets(cells: Ints) -> Ints:
    """The facets that belong to one cell only."""
    rows, of_cell = facets(cells)
    return np.compress(np.bincount(of_cell.ravel(), minlength=len(rows)) == 1, rows, axis=0)


def _faces(cells: Ints, corners: Ints) -> tuple[Ints, Ints]:
    cells = np.ascontiguousarray(cells, dtype=np.int64)
    return number_rows(cells, corners, int(cells.max(initial=-1)) + 1)


def simplex_measures(points: Floats, simplices: Ints) -> Floats:
    """The length, area or volume of each simplex. A point counts as 1."""
    dimension = simplices.shape[1] - 1
    if dimension == 0:
        return np.ones(len(simplices))
    if dimension == 1:
        return np.asarray(np.linalg.norm(np.diff(points[simplices], axis=1)[:, 0], axis=1))
    sizes, _ = sizes_and_reaches(points, np.ascontiguousarray(simplices, dtype=np.int64))
    return np.asarray(np.abs(sizes) / math.factorial(dimension))


def lumped_measures(points: Floats, simplices: Ints) -> Floats:
    """The length, area or volume that the simplices give to each vertex."""
    return vertex_shares(simplices, simplex_measures(points, simplices), len(points))


def vertex_shares(simplices: Ints, sizes: Floats, vertices: int) -> Floats:
    """Each simplex's size, shared equally among its corners and summed at each vertex."""
    corners = simplices.shape[1]
    shares = np.bincount(simplices.ravel(), np.repeat(sizes / corners, corners), vertices)
    return np.asarray(shares, dtype=np.float64)


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct sets among rows of one to three vertices, sorted, and each row's number."""
    sets, numbers = _faces(rows, np.arange(rows.shape[1], dtype=np.int64).reshape(1, -1))
    return sets, numbers[:, 0]


def find_rows(table: Ints, rows: Ints) -> Ints:
    """Where each row of one to three vertices is in `table`, in any vertex order; else -1."""
    wanted = np.zeros(max(table.max(initial=0), rows.max(initial=0)) + 1, dtype=bool)
    wanted[rows] = True
    near = np.flatnonzero(wanted[table[:, 0]] & wanted[table[:, -1]])
    sets, numbers = distinct(np.concatenate([table[near], rows]))
    places = np.full(len(sets), -1)
    places[numbers[: len(near)]] = near
    return places[numbers[len(near) :]]


def count_pieces(cells: Ints) -> int:
    """The number of parts that share no vertex. Vertices that no cell uses do not count."""
    cells = np.ascontiguousarray(cells, dtype=np.int64)
    labels = label_pieces(cells, int(cells.max(initial=-1)) + 1)
    return int(np.count_nonzero(np.bincount(labels[cells[:, 0]])))
