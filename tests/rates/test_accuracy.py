"""`--accuracy`: the error asked for, on the same geometry, at a stated cost."""

import json

import numpy as np
import pytest
from hypothesis import given

import meshrates
from fixtures import gallery
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, Mesh
from meshrates.mesh.refinement import bisected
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
