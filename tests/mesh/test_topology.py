import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fixtures import gallery
from meshrates.mesh import topology
from meshrates.mesh.quality import cell_quality


@st.composite
def simplices(draw, sizes=(2, 3, 4)):
    size = draw(st.sampled_from(sizes))
    cell = st.lists(st.integers(0, 30), min_size=size, max_size=size, unique=True)
    return np.array(draw(st.lists(cell, min_size=1, max_size=40)))


@given(simplices())
def test_edges_and_facets_agree_with_plain_sets(cells):
    rows = cells.tolist()
    edges = [[sorted(pair) for pair in itertools.combinations(cell, 2)] for cell in rows]
    facets = [[sorted(set(cell) - {corner}) for corner in cell] for cell in rows]
    for function, expected in ((topology.edges, edges), (topology.facets, facets)):
        faces, of_cell = function(cells)
        assert faces[of_cell].tolist() == expected
        assert list(map(tuple, faces)) == sorted({tuple(f) for cell in expected for f in cell})
    uses = Counter(tuple(facet) for cell in facets for facet in cell)
    assert list(map(tuple, topology.boundary_facets(cells))) == sorted(
        facet for facet in uses if uses[facet] == 1
    )


def test_a_vertex_with_very_many_neighbours():
    rim = np.random.default_rng(0).permutation(np.arange(1, 5001))
    edges, of_cell = topology.edges(np.column_stack([0 * rim, rim, np.roll(rim, 1)]))
    assert edges[of_cell[:, 0], 1].tolist() == rim.tolist()
    assert len(edges) == 10_000
    assert edges[:5000, 1].tolist() == list(range(1, 5001))


@given(simplices([3]), simplices([3]))
def test_rows_are_found_in_any_vertex_order(table, others):
    table = topology.distinct(table)[0]
    rows = np.concatenate([table[::2, ::-1], others])
    places = {tuple(row): k for k, row in enumerate(table)}
    expected = [places.get(tuple(sorted(row)), -1) for row in rows]
    assert topology.find_rows(table, rows).tolist() == expected


@given(simplices())
def test_pieces_agree_with_scipy(cells):
    graph = sparse.coo_array(
        (np.ones(cells.size), (np.repeat(cells[:, 0], cells.shape[1]), cells.ravel())), (31, 31)
    )
    labels = sparse.csgraph.connected_components(graph, directed=False)[1]
    assert topology.count_pieces(cells) == len(set(labels[cells.ravel()]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_measures_and_shares_of_the_unit_box(dimension):
    mesh = gallery.box(dimension)
    sizes = topology.simplex_measures(mesh.points, mesh.cells)
    boundary = topology.boundary_facets(mesh.cells)
    assert topology.simplex_measures(mesh.points, boundary).sum() == pytest.approx(2 * dimension)
    shares = topology.vertex_shares(mesh.cells, sizes, len(mesh.points))
    assert shares.sum() == pytest.approx(1)
    assert shares @ mesh.points == pytest.approx([0.5] * dimension)  # exact for linear functions


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_quality_is_one_for_regular_simplices_and_zero_for_flat_ones(scale):
    points = scale * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1], [1, 0, 0.0]])
    for corners in (2, 3, 4):
        assert cell_quality(points, np.arange(corners)[None]) == pytest.approx(1)
    for flat in ([2, 2], [0, 1, 4], [0, 1, 4, 2]):
        assert cell_quality(points, np.array([flat])) == pytest.approx(0, abs=1e-14)


def test_quality_of_a_right_triangle():
    points = np.array([[0.0, 0], [1, 0], [0, 1]])
    assert cell_quality(points, np.array([[0, 1, 2]])) == pytest.approx(np.sqrt(3) / 2)
