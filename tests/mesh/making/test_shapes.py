from math import pi

import numpy as np
import pytest
from scipy.sparse.linalg import eigs

from meshrates import InputError, jump_rates, make_mesh
from meshrates.mesh.making.shapes import shape
from tests.mesh.making.bodies import meshed

NUCLEUS = 4 / 3 * pi * 0.3**3


@pytest.mark.parametrize(
    ("arguments", "volume", "nucleus", "area", "extent"),
    [
        (("sphere", 1, None, None), 4 / 3 * pi, NUCLEUS, 4 * pi, [2, 2, 2]),
        (("rod", 0.5, 4, None), pi / 6 + 3 * pi / 4, NUCLEUS, 4 * pi, [1, 1, 4]),
        (("cylinder", 1, 1, None), pi, NUCLEUS, 4 * pi, [2, 2, 1]),
        (("box", None, None, (1, 2, 3)), 6, NUCLEUS, 22, [1, 2, 3]),
        (("box", None, None, (1, 2)), 2, pi * 0.09, 6, [1, 2]),
        (("disc", 1, None, None), pi, pi * 0.09, 2 * pi, [2, 2]),
    ],
)
def test_shapes_have_their_exact_volumes(arguments, volume, nucleus, area, extent):
    mesh, sizes, misses = meshed(shape(*arguments, 0.3), 700)
    assert sizes.keys() == {"cytoplasm", "nucleus", "membrane", "nuclear_membrane"}
    assert [sizes["cytoplasm"], sizes["nucleus"]] == pytest.approx([volume - nucleus, nucleus])
    assert sizes["membrane"] == pytest.approx(area, rel=0.01)
    assert 2 * mesh.points.max(axis=0) == pytest.approx(extent, rel=0.03)
    assert len(mesh.points) == pytest.approx(700, rel=0.2) and not misses


def test_a_box_in_metres_keeps_its_flat_walls():
    mesh, sizes, _ = meshed(shape("box", None, None, (1e-6,) * 3, 3e-7), 300)
    assert np.abs(mesh.points).max() == pytest.approx(5e-7, rel=1e-9, abs=0)
    assert sizes["nucleus"] / 1e-18 == pytest.approx(NUCLEUS)


@pytest.mark.slow
def test_the_default_ball_relaxes_at_the_true_rate():
    mesh = meshed(shape("sphere", 1, None, None, None), None)[0]
    generator = jump_rates(mesh).generator
    slowest = np.sort(-eigs(generator, 4, sigma=1, return_eigenvectors=False).real)[1:]
    assert 2000 < len(mesh.points) < 5000
    assert slowest == pytest.approx([2.081576**2] * 3, rel=0.01)  # the first zero of j_1'


def test_a_thin_tube_is_as_coarse_as_its_wall_allows():
    mesh, sizes, misses = meshed(shape("cylinder", 0.05, 2, None, None), 600)
    assert len(mesh.points) == pytest.approx(600, rel=0.2) and not misses
    assert sizes["cytoplasm"] == pytest.approx(pi * 0.05**2 * 2)


def test_too_few_vertices_are_explained():
    assert "not 5: its walls" in meshed(shape("disc", 1, None, None, 0.3), 5)[2][-1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sphere", {}, "--radius is missing"),
        ("sphere", {"radius": 1, "length": 2}, "--length does not apply"),
        ("sphere", {"radius": float("nan")}, "positive and finite"),
        ("sphere", {"radius": 1, "nucleus": 1}, "does not fit"),
        ("rod", {"radius": 1, "length": 1}, "includes its caps"),
        ("box", {"size": [1]}, "sides along x, y and z"),
        ("shpere", {"radius": 1}, "Did you mean 'sphere'"),
    ],
)
def test_impossible_shapes_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        make_mesh(name, **options)
