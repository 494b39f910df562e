"""Polygons and collapsed triangles become proper triangles that cover the same surface."""

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fixtures import gallery
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import InputError
from tests.mesh.samples import SURFACE, measures

pytestmark = pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")


@pytest.mark.parametrize("corners", [4, 5, 9, 40])
def test_dented_polygons_keep_their_area(corners):
    rng = np.random.default_rng(corners)
    angles = 2 * np.pi * (np.arange(corners) + rng.uniform(0, 0.9, (30, corners))) / corners
    radii = rng.uniform(0.05, 1, angles.shape)
    x, y = radii * np.cos(angles), radii * np.sin(angles)
    shoelace = (x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1) / 2
    points = np.column_stack([x.ravel(), y.ravel(), np.repeat(np.arange(30), corners)])
    polygons = [("polygon", np.arange(x.size).reshape(x.shape))]
    turned = 1e-6 * Rotation.random(rng=rng).apply(points)
    mesh = read_mesh(meshio.Mesh(turned, polygons, cell_data={"tag": [np.arange(30)]}))
    np.testing.assert_allclose(list(measures(mesh).values()), 1e-12 * shoelace)


def test_corners_in_a_row_and_a_padded_triangle_make_no_flat_cell():
    points = [[0, 0], [1, 0], [2, 0], [3, 0], [0, 1], [3, 1]]
    mesh = read_mesh(meshio.Mesh(points, [("polygon", [range(5)]), ("quad", [[3, 5, 4, 4]])]))
    assert sorted(topology.simplex_measures(mesh.points, mesh.cells)) == [0.5, 0.5, 0.5, 1.5]


@pytest.mark.parametrize("seed", range(20))
def test_a_closed_surface_with_collapsed_triangles_stays_closed(seed):
    """A new vertex on a triangle's edge or corner makes one or two of its three parts flat."""
    rng = np.random.default_rng(seed)
    points, cells, tags = SURFACE.points.tolist(), SURFACE.cells.tolist(), [*range(20)]
    for _ in range(15):
        chosen = rng.integers(len(cells))
        (a, b, c), new = np.roll(cells[chosen], rng.integers(3)).tolist(), len(points)
        share = rng.choice([0, rng.uniform(0.2, 0.8)])
        points.append(np.add(points[a], share * np.subtract(points[b], points[a])).tolist())
        cells[chosen] = [a, b, new]
        cells += [[b, c, new], [c, a, new]]
        tags += [tags[chosen]] * 2
    groups = [Group("cells", np.flatnonzero(np.equal(tags, tag)), tag) for tag in range(20)]
    mesh = read_mesh(Mesh(points, cells, groups=groups))

    areas = topology.simplex_measures(SURFACE.points, SURFACE.cells)
    np.testing.assert_allclose(list(measures(mesh).values()), areas)
    assert set(np.bincount(topology.facets(mesh.cells)[1].ravel())) == {2}
    assert len(mesh.cells) == 2 * len(mesh.points) - 4
    assert any("of no area" in note for note in mesh.notes)


def test_a_flat_triangle_in_a_plane_is_still_a_fault():
    square = gallery.box(2, 2)
    with pytest.raises(InputError, match="is flat"):
        read_mesh(Mesh(square.points, [*square.cells, [0, 0, 1]]))
