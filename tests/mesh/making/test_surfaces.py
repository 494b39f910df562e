import re

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from meshrates import Mesh
from meshrates.mesh.defects import Defect
from tests.mesh.making.bodies import ball, cube, meshed, surfaces


@pytest.mark.slow
def test_nested_surfaces_become_regions_in_any_order():
    inner, outer = ball("my nucleus.stl", 0.3e-6), cube("cell.stl", -0.5e-6, 1e-6)
    mesh, sizes, misses = meshed(surfaces(inner, outer), 600)
    exact = ConvexHull(inner.points * 1e6)
    assert sizes["my_nucleus"] * 1e18 == pytest.approx(exact.volume)
    assert sizes["cell"] * 1e18 == pytest.approx(1 - exact.volume)
    assert sizes["my_nucleus_cell_membrane"] * 1e12 == pytest.approx(exact.area, rel=0.02)
    assert sizes["cell_membrane"] * 1e12 == pytest.approx(6)
    assert len(mesh.points) == pytest.approx(600, rel=0.2) and not misses


@pytest.mark.slow
def test_a_small_region_keeps_its_shape():
    sizes = meshed(surfaces(cube("cell", -1, 2), ball("vesicle", 0.12)), 600)[1]
    exact = ConvexHull(ball("vesicle", 0.12).points)
    assert sizes["vesicle"] == pytest.approx(exact.volume, rel=0.001)
    assert sizes["cell_vesicle_membrane"] == pytest.approx(exact.area, rel=0.04)


def test_surfaces_may_share_triangles():
    left = cube("left")
    right = Mesh(left.points * [-1, 1, 1], left.cells, name="right")
    sizes = meshed(surfaces(left, right), 100)[1]
    expected = {"left": 1, "right": 1, "left_membrane": 5, "right_membrane": 5}
    assert sizes == pytest.approx(expected | {"left_right_membrane": 1})


def test_a_second_surface_in_one_file_is_a_cavity():
    outer, inner = cube("a", 0, 3), cube("b", 1)
    both = Mesh([*outer.points, *inner.points], [*outer.cells, *inner.cells + 8], name="shell")
    body = surfaces(both)
    assert meshed(body, 200)[1]["shell"] == pytest.approx(26)
    assert "1 cavity" in body.notes[0]


@pytest.mark.slow
def test_a_jagged_surface_is_smoothed_to_meet_the_count():
    jagged = ball("cell", count=800)
    jagged.points[:] *= np.random.default_rng(0).uniform(0.94, 1.06, (800, 1))
    body = surfaces(jagged)
    mesh, sizes, _ = meshed(body, 300)
    assert body.is_rough and len(mesh.points) == pytest.approx(300, rel=0.2)
    assert sizes["cell"] == pytest.approx(4 / 3 * np.pi, rel=0.015)


def place_of_fault(message, *meshes):
    with pytest.raises(Defect, match=message) as caught:
        surfaces(*meshes).prepare()
    return np.array(re.search(r"at \((.*?)\)", str(caught.value))[1].split(","), dtype=float)


def test_an_open_surface_is_refused_with_the_place():
    whole = ball("cell")
    place = place_of_fault("not closed", Mesh(whole.points, whole.cells[1:]))
    assert np.linalg.norm(place - whole.points[whole.cells[0]].mean(axis=0)) < 0.15


def test_a_surface_that_intersects_itself_is_refused_with_the_place():
    pierced = ball("cell")
    pierced.points[0] = [0, 0, 1.5]
    assert place_of_fault("intersects itself", pierced) == pytest.approx([0, 0, 1], abs=0.1)


def test_surfaces_that_cross_are_refused_with_the_place():
    place = place_of_fault("'a' intersects 'b'", cube("a"), cube("b", 0.5))
    assert place.min() == pytest.approx(0.5) and place.max() == pytest.approx(1)


def test_a_common_wall_with_different_triangles_is_refused_with_its_place():
    square = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    sides = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
    upper = Mesh([*square, (0.5, 0.5, 1)], [*sides, (0, 1, 2), (0, 2, 3)], name="a")
    lower = Mesh([*square, (0.5, 0.5, -1)], [*sides, (0, 1, 3), (1, 2, 3)], name="b")
    with pytest.raises(Defect, match=r"'a' lies on 'b' at \(.*, 0\). Give both sides the same"):
        surfaces(upper, lower).prepare()
