import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from fixtures import gallery
from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import InputError, MeshratesWarning
from tests.mesh.samples import BOX, CELLS, POINTS, SURFACE, TAGS, WALL, members

SQUARE = gallery.box(2, 4)
PLACEMENTS = [(1.0, 0.0), (1e-9, 0.0), (1e7, 0.0), (1.0, 1e7)]


def test_a_clean_mesh_is_unchanged_and_is_checked_only_once():
    mesh = read_mesh(BOX)
    assert (mesh.sha256(), mesh.notes, mesh.vertex_numbers) == (BOX.sha256(), (), None)
    assert read_mesh(mesh) is mesh


def test_unused_vertices_go_and_the_rest_keep_their_order_and_numbers():
    points = np.insert(POINTS, [0, 5, 27], np.nan, axis=0)
    numbers = np.flatnonzero(np.isfinite(points[:, 0]))
    groups = (Group("facets", numbers[WALL], 1), Group("vertices", np.array([0, 7]), 2))
    mesh = read_mesh(Mesh(points, numbers[CELLS], groups=groups))
    assert mesh.sha256() == BOX.sha256()
    assert mesh.vertex_numbers.tolist() == numbers.tolist()
    assert members(mesh, "facets") == {"1": sorted(WALL.tolist())}
    assert members(mesh, "vertices") == {"2": [5]}
    assert mesh.notes == ("Dropped 3 vertices that no cell uses.",)


@pytest.mark.parametrize("clean", [BOX, SQUARE, SURFACE])
def test_a_repeated_cell_counts_once_and_stays_in_both_groups(clean):
    count = len(clean.cells)
    cells = np.concatenate([clean.cells, clean.cells[[7, 3], ::-1]])
    groups = (Group("cells", np.array([3]), 1), Group("cells", np.array([count, count + 1]), 2))
    mesh = read_mesh(Mesh(clean.points, cells, groups=groups))
    assert mesh.sha256() == clean.sha256()
    assert members(mesh, "cells") == {"1": [3], "2": [3, 7]}
    assert mesh.notes == ("Dropped 2 repeated cells.",)


@given(st.integers(0, 99), st.sampled_from([BOX, SQUARE, SURFACE]), st.sampled_from(PLACEMENTS))
def test_any_orientation_unit_and_position_is_valid(seed, clean, placement):
    cells = np.random.default_rng(seed).permuted(clean.cells, axis=1)
    mesh = read_mesh(Mesh(clean.points * placement[0] + placement[1], cells))
    assert (mesh.cells.tolist(), mesh.notes) == (cells.tolist(), ())
    assert mesh.points.shape == clean.points.shape


@pytest.mark.parametrize("height", [0, -3.5])
def test_a_constant_third_coordinate_is_dropped(height):
    noise = 1e-16 * SQUARE.points[:, 0]
    mesh = read_mesh(Mesh(np.column_stack([SQUARE.points, height + noise]), SQUARE.cells))
    assert mesh.sha256() == SQUARE.sha256()
    assert "third coordinate" in mesh.notes[0]


def halves_apart():
    points = np.concatenate([POINTS, POINTS + 1e-13])
    cells = CELLS + 27 * (TAGS[:, None] == 2)
    return Mesh(points, cells, groups=(Group("facets", np.concatenate([WALL, WALL + 27]), 1),))


def test_coincident_vertices_are_reported_and_merged_only_on_request():
    with pytest.warns(MeshratesWarning, match="9 coincident vertices.*--merge-vertices"):
        apart = read_mesh(halves_apart())
    assert len(apart.points) == 36
    assert "2 pieces" in apart.notes[-1]
    for source in (apart, halves_apart()):
        merged = read_mesh(source, merge_vertices=True)
        np.testing.assert_array_equal(merged.cells, CELLS)
        assert merged.vertex_numbers.tolist() == [*range(18), *range(45, 54)]
        assert members(merged, "facets") == {"1": sorted(WALL.tolist())}
        assert merged.notes[1:] == ("Merged 9 coincident vertices.",)


@given(st.integers(0, 999), st.sampled_from([2, 3]), st.sampled_from(PLACEMENTS))
def test_coincidence_agrees_with_all_distances(seed, axes, placement):
    rng = np.random.default_rng(seed)
    grid = rng.integers(0, 4, (60, axes))
    points = (grid + rng.uniform(0, 1e-11, grid.shape)) * placement[0] + placement[1]
    assert first_at_same_place(points).tolist() == (cdist(grid, grid) == 0).argmax(axis=1).tolist()


def test_tagged_facets_that_no_cell_has_are_left_out():
    mesh = read_mesh(Mesh(POINTS, CELLS, groups=(Group("facets", [*WALL, [0, 2, 26]], 1),)))
    assert members(mesh, "facets") == {"1": sorted(WALL.tolist())}
    assert mesh.notes == ("Ignored 1 tagged facet that no cell has.",)


def test_sheets_that_meet_at_an_edge_are_valid():
    points = [[0, 0, 0], [0, 0, 1], [1, 0, 0], [0, 1, 0], [-1, -1, 0]]
    mesh = read_mesh(Mesh(points, [[0, 1, 2], [0, 1, 3], [0, 1, 4]]))
    assert mesh.notes == ("Three or more triangles meet at 1 edge.",)


@pytest.mark.parametrize(("scale", "shift"), PLACEMENTS)
def test_a_flat_cell_is_refused_and_a_sliver_is_not(scale, shift):
    def mesh(height):
        points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, -1], [1, 1, height]])
        turned = Rotation.from_rotvec([1, 2, 3]).apply(points)
        return Mesh(turned * scale + shift, [[0, 1, 2, 3], [0, 1, 2, 4]], name="a.msh")

    assert len(read_mesh(mesh(1e-7)).cells) == 2
    with pytest.raises(InputError, match=r"a\.msh: cell 1 is flat, with no volume, near \("):
        read_mesh(mesh(0))


@pytest.mark.parametrize("clean", [BOX, SQUARE])
def test_a_fold_is_refused_and_an_inverted_cell_is_named_first(clean):
    points = clean.points.copy()
    points[len(points) // 2, 0] += 0.55 if clean is BOX else 0.3
    before, after = (
        np.linalg.det(p[clean.cells[:, 1:]] - p[clean.cells[:, :1]]) for p in (clean.points, points)
    )
    inverted = "|".join(map(str, np.flatnonzero(before * after < 0)))
    with pytest.raises(InputError, match=f"folded: cells ({inverted}),"):
        read_mesh(Mesh(points, clean.cells))


def test_a_fold_is_seen_in_a_tilted_plane():
    points = Rotation.from_rotvec([1, 2, 3]).apply([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]])
    assert read_mesh(Mesh(points, [[0, 1, 2], [1, 2, 3]])).points.shape == (4, 3)
    with pytest.raises(InputError, match="folded: cells 0 and 1 overlap"):
        read_mesh(Mesh(points, [[0, 1, 2], [0, 1, 3]]))


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Mesh(POINTS, changed(CELLS, (4, 1), 27)), "vertex 27 is out of range, in cell 4"),
        (Mesh(POINTS, changed(CELLS, (4, 1), -1)), "vertex -1 is out of range, in cell 4"),
        (Mesh(POINTS, changed(CELLS, (4, 1), CELLS[4, 0])), "cell 4 is flat"),
        (Mesh(changed(POINTS, 0, np.nan), CELLS), "NaN or infinite, in cells 0, 1, 2, 3, 4 and 1"),
        (Mesh(POINTS * 1e200, CELLS), "too far from 1"),
        (Mesh(POINTS, CELLS[:0]), "points but no cells"),
        (Mesh(POINTS[:, :2], CELLS), "four vertices in a plane"),
        (Mesh(POINTS, CELLS, groups=(Group("cells", [48], 3),)), "group 3 lists cells"),
        (Mesh(POINTS, CELLS, groups=(Group("facets", [[0, 1]], 3),)), "group 3 lists facets"),
        (meshio.Mesh(POINTS, {"tetra": CELLS, "hexahedron": [range(8)]}), r"hexahedra .*cell 48"),
        (meshio.Mesh(POINTS, {"tetra": CELLS}, {"nastran:ref": [7] * 27}), "local frames"),
        (meshio.Mesh(POINTS, {"line": [[0, 1]]}), "only line segments"),
        (POINTS, "not ndarray"),
    ],
)
def test_defects_are_named(source, message):
    with pytest.raises(InputError, match=message):
        read_mesh(source)


def test_a_meshio_mesh_of_mixed_blocks_second_order_and_single_precision():
    points = np.concatenate([POINTS, np.ones((6, 3))]).astype(np.float32)
    quadratic = np.column_stack([CELLS[24:], np.tile(np.arange(27, 33), (24, 1))])
    blocks = [("vertex", [[0]]), ("tetra", CELLS[:24]), ("triangle", WALL), ("tetra10", quadratic)]
    mesh = read_mesh(
        meshio.Mesh(
            points,
            blocks,
            cell_data={"gmsh:physical": [[9], TAGS[:24], [1] * 8, TAGS[24:]]},
            field_data={"left": np.array([1, 3]), "wall": np.array([1, 2])},
            cell_sets={"some": [None, [1], [], [0]]},
            point_sets={"tip": [26]},
        )
    )
    np.testing.assert_array_equal(mesh.cells, CELLS)
    assert members(mesh, "cells") == {"left": [*range(24)], "2": [*range(24, 48)], "some": [1, 24]}
    assert members(mesh, "facets") == {"wall": sorted(WALL.tolist())}
    assert members(mesh, "vertices") == {"9": [0], "tip": [26]}
    assert [note.split()[0] for note in mesh.notes] == ["Widened", "Kept", "Dropped"]
