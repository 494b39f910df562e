"""`--accuracy`: the error asked for, on the same geometry, at a stated cost."""

import json

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq

import meshrates
from fixtures import gallery
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.refinement import bisected
from meshrates.rates.marking import edges_at_steps
from tests.helpers import FIXTURES, run_cli, shared
from tests.strategies import boxes, seeds


def size(mesh, simplices):
    return topology.simplex_measures(mesh.points, simplices).sum()


@given(boxes, seeds)
def test_bisecting_any_edges_leaves_a_conforming_mesh_of_the_same_shape(box, seed):
    wall = Group("facets", topology.boundary_facets(box.cells), 7)
    edges = topology.edges(box.cells)[0]
    edges = np.random.default_rng(seed).permutation(edges)[: 1 + seed % len(edges)]
    fine = bisected(Mesh(box.points, box.cells, groups=(*box.groups, wall)), edges)
    np.testing.assert_array_equal(fine.points[: len(box.points)], box.points)
    assert len(meshrates.read_mesh(fine).points) == len(box.points) + len(edges)
    np.testing.assert_array_equal(
        np.unique(fine.groups[2].members, axis=0), topology.boundary_facets(fine.cells)
    )
    for old, new in zip(box.groups, fine.groups, strict=False):
        assert size(fine, fine.cells[new.members]) == pytest.approx(
            size(box, box.cells[old.members])
        )


@pytest.mark.parametrize(("dimension", "method"), [(2, "delaunay"), (3, "voronoi")])
def test_the_accuracy_is_met_against_the_exact_modes(dimension, method):
    mesh, accuracy = gallery.box(dimension, 3), 0.01 if dimension == 2 else 0.04
    model = meshrates.load(mesh, accuracy=accuracy)
    (found,) = model.certificates
    exact = np.pi**2 * np.array([1, 1, 2, 4, 4] if dimension == 2 else [1, 1, 1, 2, 2])
    assert accuracy / 2 < np.sqrt(np.mean((found.modes / exact - 1) ** 2)) <= accuracy
    assert (found.method, found.original_voxels) == (method, len(mesh.points))
    assert found.original_mesh_sha256 == mesh.sha256() != found.mesh_sha256
    assert meshrates.verify(model).problems == ()


def test_a_model_keeps_its_regions_and_every_operator_gets_accurate():
    mesh = gallery.box(3, 2)
    model = meshrates.Model(
        {"file": mesh, "accuracy": "8 %"},
        regions={"wall": {"boundary": True}, "middle": {"between": ["left", "right"]}},
        species={
            "A": {"diffusion": 1, "in": "left", "initial": 1000},
            "M": {"diffusion": 1, "in": "wall"},
            "N": {"diffusion": 1, "in": "middle"},
        },
    )
    model = meshrates.load(model)
    assert max(found.total_mode_error for found in model.certificates) <= 0.08
    sizes = {region.name: region.measures.sum() for region in model.regions}
    assert sizes == pytest.approx({"left": 0.5, "right": 0.5, "wall": 6, "middle": 1})
    assert [group.name for group in model.mesh.groups] == ["left", "right"]
    assert model.initial[0, len(mesh.points) :].sum() > 500
    assert meshrates.verify(model).problems == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimension", "accuracy", "exact"), [(2, 0.02, [1, 4, 4, 5, 8]), (3, 0.15, [1, 1, 2, 4, 4])]
)
def test_the_accuracy_is_met_beside_a_region_without_diffusion(dimension, accuracy, exact):
    species = {"A": {"in": ["left", "right"], "diffusion": {"left": 1, "right": 0}}}
    model = meshrates.Model(gallery.box(dimension, 2), species=species)
    (found,) = meshrates.load(model, accuracy=accuracy, max_voxels=2000).certificates
    errors = found.modes / (np.pi**2 * np.array(exact)) - 1
    assert np.sqrt(np.mean(errors**2)) <= accuracy


def test_a_large_step_in_the_constant_takes_few_voxels():
    species = {"A": {"in": ["left", "right"], "diffusion": {"left": 1, "right": 0.01}}}
    model = meshrates.Model(gallery.box(3, 4), species=species)
    (found,) = meshrates.load(model, accuracy=0.03, max_voxels=1500).certificates
    # The slowest mode is even in y and z. Its flux is continuous at x = 0.5.
    root = brentq(lambda k: np.tan(k / 2) + 0.1 * np.tan(5 * k), 0.32, 0.62)
    assert found.modes[0] == pytest.approx(root**2, rel=0.06)


@pytest.mark.parametrize(("height", "expected"), [(0.9, [[0, 1]]), (1.1, [])])
def test_a_border_is_bisected_where_a_voxel_reaches_across_it(height, expected):
    mesh = Mesh(np.array([[-1, 0], [1, 0], [0, height], [0, -2]]), np.array([[0, 1, 2], [0, 1, 3]]))
    assert edges_at_steps(mesh, [mesh.cells[:1], mesh.cells[1:]]).tolist() == expected


def test_a_curve_with_two_constants_is_refined():
    sides = {
        "a": {"boundary": True, "where": "x < 0.5"},
        "b": {"boundary": True, "where": "x > 0.5"},
    }
    species = {"M": {"in": ["a", "b"], "diffusion": {"a": 1, "b": 0.1}}}
    model = meshrates.Model(gallery.box(2, 2), regions=sides, species=species)
    assert meshrates.load(model, accuracy=0.05).certificates[0].total_mode_error <= 0.05


def test_a_mesh_that_is_accurate_enough_is_left_alone():
    loose, plain = (meshrates.load(FIXTURES / "rod.msh", accuracy=given) for given in ("5%", None))
    assert (loose.mesh.sha256(), loose.certificates[0].method) == (plain.mesh.sha256(), "dmbe")


def test_the_command_says_the_cost_and_writes_the_refined_mesh(tmp_path):
    arguments = "export", FIXTURES / "graded_square.msh", "-o", tmp_path / "a.mat", "--accuracy"
    done = run_cli(*arguments, "1%", "-o", tmp_path / "fine.msh")
    assert "Refining took the voxels from" in done.stdout and "jumps from" in done.stdout
    found = json.loads(run_cli("verify", tmp_path / "a.mat", "--json").stdout)
    assert found["overall_verdict"] == "good"
    assert (
        meshrates.read_mesh(tmp_path / "fine.msh").sha256() == found["operators"][0]["mesh_sha256"]
    )


@pytest.mark.parametrize(("accuracy", "most"), [("0.5%", 300), ("0.00001%", 500_000)])
def test_too_many_voxels_stop_it_with_an_estimate(accuracy, most, tmp_path):
    source, target = FIXTURES / "graded_square.msh", tmp_path / "a.mat"
    done = run_cli("export", source, "-o", target, "--accuracy", accuracy, "--max-voxels", most)
    assert (done.exit_code, target.exists()) == (1, False)
    assert "Refining stopped at" in done.stderr and "would take about" in done.stderr


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        ("rod.msh", {"accuracy": 1}, "written as 0.01 or 1%"),
        ("rod.msh", {"accuracy": "fine"}, "written as 0.01 or 1%"),
        ("rod.msh", {"accuracy": 0.01, "method": "mbe"}, "mbe does not converge"),
        ("rod.msh", {"accuracy": 0.01, "norm": "spectral"}, "mbe does not converge"),
        ("released/1/cell.mat", {"accuracy": 0.01}, "already has its rates"),
    ],
)
def test_what_cannot_be_refined_is_refused(source, keywords, message):
    with pytest.raises(meshrates.InputError, match=message):
        meshrates.load(FIXTURES / source, **keywords)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "longest_edge_first"),
    [
        ("steps_spine.inp", 2739),
        ("coli.xml", 1797),
        ("stochss_sphere.xml", 2712),
        ("comsol_busbar.mphtxt", 1079),
        ("steps_two_tag_sphere.msh", 2380),
    ],
)
def test_one_per_cent_takes_fewer_voxels_than_bisecting_the_longest_edges(name, longest_edge_first):
    (found,) = meshrates.load(shared(f"meshes/{name}"), accuracy="1%").certificates
    assert found.total_mode_error <= 0.01 and found.voxels <= longest_edge_first


SLANTED = {"l": {"where": "x + 0.37*y < 0.61"}, "r": {"where": "x + 0.37*y >= 0.61"}}


def test_a_wall_that_faces_obtuse_angles_is_refined_too():
    """A strip's modes are (n pi)^2. Without that, its error stalls."""
    box = gallery.box(2, 5, 0.24)
    model = meshrates.Model(
        Mesh(box.points * [1, 0.03], box.cells), regions=SLANTED, species={"A": {"diffusion": 1}}
    )
    (found,) = meshrates.load(model, accuracy=1e-3, max_voxels=3000).certificates
    errors = np.array(found.modes[:5]) / (np.pi * np.arange(1, 6)) ** 2 - 1
    assert np.sqrt(np.mean(errors**2)) < 1.05e-3


def test_a_jagged_membrane_alone_is_refined_on_its_own_triangles():
    regions = SLANTED | {"border": {"between": ["l", "r"]}}
    species = {"M": {"diffusion": 1, "in": "border"}}
    model = meshrates.Model(gallery.box(3, 4, 0.24), regions=regions, species=species)
    (found,) = meshrates.load(model, accuracy=0.02, max_voxels=3000).certificates
    assert (found.method, found.total_mode_error < 0.02) == ("delaunay", True)


def test_the_rim_of_a_flat_mesh_is_not_told_to_use_auto():
    species = {"M": {"diffusion": 1, "in": "rim"}}
    model = meshrates.Model(gallery.box(2, 4), regions={"rim": {"boundary": True}}, species=species)
    assert meshrates.load(model).certificates[0].advice[-1].startswith("`--accuracy 1%` refines")
