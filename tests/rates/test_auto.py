"""The accuracy that the default method promises."""

import math

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import Mesh
from meshrates.rates.building import build_operator
from meshrates.rates.settings import Settings
from meshrates.rates.solvers import weight_search
from tests.helpers import FIXTURES, peer_package, shared

EXACT = {"cube": math.pi**2, "ball": 2.081575977818101**2}  # the first zero of j_1'
SOUND = ["coli.xml", "cylinder.xml", "stochss_sphere.xml", "steps_dendrite.inp", "hes1_cell.msh"]
POOR = ["steps_spine.inp", "comsol_busbar.mphtxt"]
OTHERS = [
    "circle.xml",
    "channel.xml",
    "smart_adjacent_cubes.xml",
    "steps_two_node_blocks.inp",
    "steps_cylinder_metres.xml",
    "steps_two_tag_sphere.msh",
    "tissue_bath.node",
    "urdme_pet_2d.mat",
    "comsol_sphere_surface.mphtxt",
    "smart_cuboids.vtu",
    "mushroom_spine.stl",
]


def measured_error(certificate):
    return math.hypot(certificate.mode_error, certificate.exit_time_error or 0)


def assert_converges_like_fem(path, shape):
    found = meshrates.jump_rates(path).certificate
    ours, fem = (
        abs(np.mean(modes[:3]) / EXACT[shape] - 1) for modes in (found.modes, found.fem_modes)
    )
    assert ours <= 1.5 * fem < 0.03


@pytest.mark.parametrize("name", ["cube_gmsh_458", "cube_gmsh_2319", "ball_gmsh_1854"])
def test_the_error_is_close_to_that_of_plain_fem(name):
    assert_converges_like_fem(FIXTURES / "reference" / f"{name}.vtu", name[:4])


@pytest.mark.slow
@pytest.mark.parametrize("shape", EXACT)
@pytest.mark.parametrize("vertices", [500, 10_000, 100_000])
def test_it_stays_so_as_the_mesh_is_refined(shape, vertices, tmp_path):
    peer_package("gmsh")
    from benchmarks.meshes import generate

    generate(shape, vertices, tmp_path / "mesh.msh")
    assert_converges_like_fem(tmp_path / "mesh.msh", shape)


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND + POOR + OTHERS)
def test_public_meshes_stay_whole_and_do_no_worse_than_under_mbe(name):
    mesh = meshrates.read_mesh(shared(f"meshes/{name}"))
    on_edges = "dmbe" if mesh.dimension == 3 else "auto"
    found, mbe = (
        meshrates.jump_rates(mesh, method=method).certificate for method in (on_edges, "mbe")
    )
    assert found.pieces == 1
    assert measured_error(found) <= measured_error(mbe) + 1e-9
    if name in SOUND:
        assert abs(found.slowest_mode_error) < 0.003
        assert found.verdict == "good"
    if name in POOR:
        assert found.verdict in ("fair", "poor")
        assert 0 < found.drift_weight <= 10
        assert "most near (" in " ".join(found.advice)


def test_the_floor_keeps_whole_what_mbe_cuts_apart():
    mesh = meshrates.read_mesh(shared("meshes/gamer_t_tubule.off"))
    with pytest.warns(meshrates.MeshratesWarning, match="91 pieces"):
        cut = meshrates.jump_rates(mesh, method="mbe")
    assert cut.certificate.verdict == "invalid"
    # With volumes imposed there can be no flips, so auto has to use MBE.
    whole = build_operator(mesh, [(mesh.cells, 1.0)], Settings(), cut.volumes)
    assert (whole.certificate.pieces, whole.parts[0].floor) == (1, 0.01)
    assert whole.certificate.optimality_gap < 1e-7


def test_a_mesh_without_negative_edges_gets_plain_fem():
    found = meshrates.jump_rates(gallery.box(3, 3, jitter=0)).certificate
    assert (found.eta_frobenius, found.verdict) == (0, "good")
    assert found.mode_error < 1e-12


def test_separate_pieces_are_measured_separately_and_the_worst_counts():
    large, small = gallery.box(3, 5, 0.1), gallery.box(3, 2)
    both = Mesh(
        np.vstack([large.points, 0.1 * small.points + 2]),
        np.vstack([large.cells, small.cells + len(large.points)]),
    )
    found, *alone = (
        meshrates.jump_rates(mesh, drift_weight=10).certificate for mesh in (both, large, small)
    )
    assert found.pieces == found.mesh_pieces == 2
    for name in ("mode_error", "exit_time_error"):
        assert getattr(found, name) == pytest.approx(
            max(getattr(one, name) for one in alone), rel=1e-4
        )


TETRAHEDRA = [
    *(f"meshes/{name}" for name in SOUND + POOR),
    *(f"meshes/{name}" for name in OTHERS if name.startswith(("smart", "steps", "tissue"))),
    *(f"meshes/{name}" for name in ("coli.msh", "steps_axon.msh", "steps_two_cylinders.msh")),
    *(f"cases/meshes/{name}" for name in ("thin_neurite.vtu", "hairpin.vtu")),
    *(f"reference/{name}.vtu" for name in ("ball_gmsh_1854", "ball_netgen_629", "cube_gmsh_458")),
]
LIMITS = {"steps_axon.msh": 0.003, "thin_neurite.vtu": 0.003, "steps_spine.inp": 0.013}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*coincident")
@pytest.mark.parametrize("name", TETRAHEDRA)
def test_on_any_mesh_auto_is_about_as_accurate_as_plain_fem(name):
    found = meshrates.jump_rates(shared(name)).certificate
    assert found.total_mode_error <= min(found.mesh_error + 0.007, LIMITS.get(found.mesh_name, 1))
    assert abs(found.wall_error) <= 0.05


def squashed(divisions, height):
    mesh = gallery.box(3, divisions, 0.1)
    return Mesh(mesh.points * [1, 1, height], mesh.cells, groups=mesh.groups)


@pytest.mark.parametrize(
    "mesh",
    [squashed(3, 1), squashed(4, 0.3), squashed(3, 0.02), FIXTURES / "rod.msh"],
    ids=["cube", "slab", "sheet", "rod"],
)
def test_auto_takes_voronoi_cells_only_where_dmbe_is_not_good_and_they_are_better(mesh):
    found, *both = (meshrates.jump_rates(mesh, method=name) for name in ("auto", "dmbe", "voronoi"))
    errors = [
        math.hypot(own.certificate.total_mode_error, own.certificate.wall_error) for own in both
    ]
    expected = both[both[0].certificate.verdict != "good" and errors[1] < errors[0]]
    assert found.certificate.method == expected.certificate.method
    assert (found.generator != expected.generator).nnz == 0


@pytest.mark.parametrize("settings", [{"drift_weight": 3}, {"norm": "spectral"}])
def test_auto_keeps_to_the_edges_under_settings_that_are_about_them(settings):
    mesh = squashed(2, 0.05)
    assert meshrates.jump_rates(mesh).certificate.voronoi_cells
    assert not meshrates.jump_rates(mesh, **settings).certificate.voronoi_cells


def test_a_hopeless_search_for_a_weight_is_not_made(monkeypatch):
    monkeypatch.setattr(weight_search, "QUICK_SEARCH_CELLS", 0)
    monkeypatch.delattr(weight_search, "_best_on_ladder")
    found = meshrates.jump_rates(FIXTURES / "cases" / "meshes" / "thin_neurite.vtu").certificate
    assert found.method == "voronoi"
