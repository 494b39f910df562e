"""Voronoi cells, against Qhull's, and in whole models."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial import ConvexHull, Delaunay, Voronoi
from scipy.special import j0, j1

import meshrates
from fixtures import gallery
from meshrates.fem import voronoi
from meshrates.fem.kernels import voronoi as voronoi_kernels
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group, Mesh
from tests.helpers import FIXTURES, run_cli
from tests.strategies import seeds

CASES = FIXTURES / "cases" / "meshes"


def cells_of(mesh):
    return VoronoiVoxels(Voxels(mesh))


def weights(domain):
    matrix = np.zeros((len(domain.measures),) * 2)
    matrix[tuple(domain.neighbours.T)] = domain.weights
    return matrix + matrix.T


def qhull(points):
    """Volumes, weights and wall areas in the unit cube, whose walls come from mirror images."""
    count, points = len(points), np.clip(points, 1e-7, 1 - 1e-7)
    images = [
        np.where(np.arange(3) == axis, 2 * wall - points, points)
        for axis, wall in itertools.product(range(3), (0, 1))
    ]
    diagram = Voronoi(np.vstack([points, *images]), qhull_options="Qbb Qc Qz Q12")
    volumes, matrix, walls = np.zeros(count), np.zeros((count, count)), np.zeros(count)
    for pair, corners in zip(np.sort(diagram.ridge_points), diagram.ridge_vertices, strict=True):
        if pair[0] < count:
            step = np.subtract(*diagram.points[pair])
            in_plane = diagram.vertices[corners] @ np.linalg.svd([step])[2][1:].T
            area = ConvexHull(in_plane, qhull_options="QJ").volume if len(corners) > 2 else 0
            volumes[pair[pair < count]] += area * np.linalg.norm(step) / 6
            if pair[1] < count:
                matrix[tuple(pair)] = area / np.linalg.norm(step)
            else:
                walls[pair[0]] += area
    return volumes, matrix + matrix.T, walls


def scattered(count, seed):
    corners = list(itertools.product((0.0, 1.0), repeat=3))
    points = np.vstack([corners, np.random.default_rng(seed).uniform(0.1, 0.95, (count, 3)) ** 2])
    return meshrates.read_mesh(Mesh(points, Delaunay(points).simplices))


@pytest.mark.parametrize(
    "mesh", [gallery.box(3, 3, 0.2), scattered(40, 1)], ids=["box", "scattered"]
)
def test_the_cells_are_those_of_qhull(mesh):
    domain, (volumes, matrix, walls) = cells_of(mesh).within(mesh.cells), qhull(mesh.points)
    np.testing.assert_allclose(domain.measures, volumes, atol=1e-6)
    np.testing.assert_allclose(weights(domain), matrix, atol=2e-5)
    np.testing.assert_allclose(domain.wall_measures, walls, atol=2e-5)


def grid(*axes):
    """Kuhn's tetrahedra on a grid with these coordinates along each axis."""
    shape = tuple(map(len, axes))
    numbers = np.arange(math.prod(shape)).reshape(shape)
    walks = [
        np.cumsum([0, *steps]) for steps in itertools.permutations(np.array(numbers.strides) // 8)
    ]
    cells = (numbers[:-1, :-1, :-1].reshape(-1, 1, 1) + np.array(walks)).reshape(-1, 4)
    return Mesh(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3), cells)


def test_a_structured_grid_gets_the_seven_point_stencil():
    axes = [0, 0.1, 0.3, 1], [0, 0.5, 1], [0, 0.25, 0.5, 0.75, 1]
    rates = meshrates.jump_rates(grid(*axes), method="voronoi")
    widths = [np.diff(np.r_[0, np.convolve(axis, [0.5, 0.5], "valid"), 1]) for axis in axes]
    expected = np.zeros((60, 60))
    for along, (axis, width) in enumerate(zip(axes, widths, strict=True)):
        line = (np.diag(1 / np.diff(axis), 1) + np.diag(1 / np.diff(axis), -1)) / width
        factors = [
            line - np.diag(line.sum(0)) if n == along else np.eye(len(axes[n])) for n in range(3)
        ]
        expected += np.kron(factors[0], np.kron(*factors[1:]))
    np.testing.assert_allclose(rates.volumes, np.einsum("i,j,k", *widths).ravel(), 1e-9)
    np.testing.assert_allclose(rates.generator.toarray(), expected, rtol=1e-8)


def test_a_border_through_the_ties_of_a_grid_leaves_no_specks():
    mesh = grid(*[np.linspace(0, 1, 5)] * 3)
    centres = mesh.points[mesh.cells].mean(axis=1)
    domain = cells_of(mesh).within(mesh.cells[centres[:, 0] < centres[:, 1]])
    assert domain.measures.sum() == pytest.approx(0.5)
    assert domain.measures[domain.measures > 0].min() > 1e-4


@given(st.integers(2, 3), st.floats(0, 0.15), seeds, st.sampled_from([1, 0.01, 300]))
def test_any_region_is_filled_and_exact_for_linear_profiles(divisions, jitter, seed, stretch):
    box = gallery.box(3, divisions, jitter, seed)
    mesh = Mesh(box.points * [1, 1, stretch], box.cells)
    voxels, chosen = cells_of(mesh), np.random.default_rng(seed).random(len(mesh.cells)) < 0.6
    region, rest, whole = (
        voxels.within(mesh.cells[rows]) for rows in (chosen, ~chosen, slice(None))
    )
    np.testing.assert_allclose(region.measures + rest.measures, whole.measures, rtol=1e-9)
    # Each voxel's faces and walls close up: sum_j w_ij (x_j - x_i) + its wall's area vectors = 0.
    facets, of_cell = topology.facets(region.simplices)
    cell, corner = np.nonzero(np.bincount(of_cell.ravel())[of_cell] == 1)
    walls = facets[of_cell[cell, corner]]
    a, b, c = mesh.points[walls].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    inwards = mesh.points[region.simplices[cell, corner]] - a
    normals /= (-np.sign((normals * inwards).sum(1)) * np.linalg.norm(normals, axis=1))[:, None]
    cut, matrix = voxels.diagram.cut(walls), weights(region)
    closure = matrix @ mesh.points - matrix.sum(axis=1)[:, None] * mesh.points
    np.add.at(closure, cut.voxels, cut.sizes[:, None] * normals[cut.simplices])
    assert np.abs(closure).max() < 1e-6 * max(stretch, 1)
    assert region.measures[region.wall_measures > 0].all()


def test_no_sum_depends_on_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(voronoi, "_LEAST_BATCH", 1)
    mesh, found = gallery.box(3, 4), []
    for cores in (1, 5):
        monkeypatch.setattr(voronoi.os, "cpu_count", lambda cores=cores: cores)
        found.append(weights(cells_of(mesh).within(mesh.cells)))
    np.testing.assert_array_equal(*found)


def test_no_cell_reaches_across_the_gap_of_a_hairpin():
    found = meshrates.jump_rates(CASES / "hairpin.vtu", method="voronoi").certificate
    assert found.total_mode_error == pytest.approx(0.0230, abs=2e-4)


def test_a_flat_membrane_has_the_modes_of_its_square():
    model = meshrates.Model(
        gallery.box(3, 8, 0.2),
        regions={"middle": {"between": ["left", "right"]}},
        species={"M": {"diffusion": 1, "in": "middle"}},
    )
    model = meshrates.load(model, method="voronoi")
    (found,) = model.certificates
    exact = np.pi**2 * np.array([1, 1, 2, 4, 4])
    assert np.linalg.norm(found.modes / exact - 1) < 1.1 * np.linalg.norm(
        found.fem_modes / exact - 1
    )
    assert model.species[0].volumes.sum() == pytest.approx(1)
    assert model.voxels.within(model.region("middle").members).wall_measures.sum() == pytest.approx(
        4
    )
    assert abs(found.wall_error) < 0.002


def with_sheet(reach):
    """A cube with a sheet across it, up to y = `reach`, whose two faces are meshed differently."""
    along = np.linspace(0, 1, 5)
    mesh = grid([0, 0.25, 0.49, 0.51, 0.75, 1], along, along)
    centres, points = mesh.points[mesh.cells].mean(axis=1), mesh.points.copy()
    in_sheet = (abs(centres[:, 0] - 0.5) < 0.01) & (centres[:, 1] < reach)
    points[(points[:, 0] == 0.51) & (points[:, 2] % 1 > 0), 2] += 0.1
    groups = [Group("cells", np.flatnonzero(~in_sheet), 1, "cytoplasm")]
    species = {"A": {"diffusion": 1, "in": "cytoplasm"}}
    return meshrates.Model(Mesh(points, mesh.cells, groups=groups), species=species)


@pytest.mark.parametrize("reach", [0.75, 1])
def test_a_leak_through_a_thin_sheet_is_named_and_auto_avoids_it(reach):
    with pytest.warns(meshrates.MeshratesWarning, match=r"thin region.*at \(0\.(49|51), "):
        leaky = meshrates.load(with_sheet(reach), method="voronoi")
    assert leaky.overall_verdict == "poor"
    assert meshrates.load(with_sheet(reach)).certificates[0].method == "dmbe"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*thin region")
def test_refining_closes_such_a_leak():
    (found,) = meshrates.load(with_sheet(0.75), accuracy=0.1).certificates
    assert found.method == "voronoi" and found.total_mode_error <= 0.1


def whole_model():
    """The region `ball` is jagged, so that voxels outside it hold parts of it."""
    mesh = gallery.box(3, 4)
    inside = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1) - 0.4, axis=1) < 0.35
    groups = [
        Group("cells", np.flatnonzero(inside), 1, "ball"),
        Group("cells", np.flatnonzero(~inside), 2, "rest"),
    ]
    return meshrates.Model(
        Mesh(mesh.points * [1, 1, 0.3], mesh.cells, groups=groups),
        unit="um",
        regions={"envelope": {"between": ["ball", "rest"]}},
        species={
            "A": {"diffusion": {"ball": 0, "rest": 1}, "initial": 300},
            "B": {"diffusion": 2, "in": "ball", "initial": "9 uM"},
            "M": {"diffusion": 0.1, "in": "envelope"},
        },
        reactions=[{"equation": "B <-> M", "rate": ["2 um/s", "1 /s"]}],
        time={"end": 0.05},
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
def test_a_whole_model_goes_through_every_format(tmp_path):
    readable = [tmp_path / name for name in ("a.mat", "a.h5", "a.xml", "a.mtx")]
    model = meshrates.export(
        whole_model(),
        *readable,
        tmp_path / "a.vtu",
        tmp_path / "a.domn",
        method="voronoi",
        report=tmp_path / "a.html",
    ).model
    ball, on_ball = model.region("ball"), np.unique(model.region("ball").simplices(model.mesh))
    assert np.count_nonzero(ball.measures) > len(on_ball)
    assert ball.measures[model.region("envelope").measures > 0].all()
    for path in readable:
        assert meshrates.load(path) == model
    assert meshrates.verify(readable[0]).problems == ()
    assert meshrates.audit(readable[0]).overall_verdict == model.overall_verdict != "invalid"
    assert meshrates.simulate(readable[0]).counts[-1, 2].sum() > 0


def test_an_altered_rate_or_a_false_label_fails_verification():
    from tests.api.test_verify import with_figure, with_one_rate

    model = meshrates.load(gallery.box(3, 3), method="voronoi")
    assert "not the rates" in meshrates.verify(with_one_rate(model, 1.00001)).problems[0]
    assert meshrates.verify(with_figure(model, method="dmbe")).problems
    assert meshrates.verify(
        with_figure(meshrates.load(model.mesh, method="fvm"), method="voronoi")
    ).problems


def test_audit_measures_our_cells_against_a_given_constant_and_repairs_them(tmp_path):
    model = meshrates.export(CASES / "thin_neurite.vtu", tmp_path / "a.mat").model
    (found,) = meshrates.audit(tmp_path / "a.mat", diffusion=2).operators
    assert found.total_slowest_mode_error == pytest.approx(-0.5, abs=0.002)
    meshrates.audit(tmp_path / "a.mat", repair=tmp_path / "b.mat")
    assert meshrates.load(tmp_path / "b.mat").species == model.species


def test_the_verdict_and_max_error_take_the_smaller_error(tmp_path):
    written = meshrates.export(CASES / "thin_neurite.vtu", tmp_path / "a.mat", max_error=0.003)
    (found,) = written.model.certificates
    assert found.mode_error > 0.05 and found.verdict == "good"
    assert found.eta_frobenius is found.exit_time_error is None


def test_triangles_are_pointed_to_delaunay(tmp_path):
    done = run_cli(
        "export", FIXTURES / "graded_square.msh", "-o", tmp_path / "a.mat", "--method", "voronoi"
    )
    assert done.exit_code == 2 and "Use delaunay" in done.stderr


@pytest.mark.slow
def test_binding_to_the_wall_of_a_neurite_runs_at_the_exact_rate(tmp_path):
    """The slowest mode of a cylinder with this volume and area has m J1(m r) = kappa J0(m r)."""
    mesh = meshrates.read_mesh(CASES / "thin_neurite.vtu")
    volume, area = (
        topology.simplex_measures(mesh.points, rows).sum()
        for rows in (mesh.cells, topology.boundary_facets(mesh.cells))
    )
    radius = 2 * volume / area
    kappa = 0.05 / radius
    rate = brentq(lambda m: m * j1(m * radius) - kappa * j0(m * radius), 0, 2 / radius) ** 2
    model = meshrates.Model(
        mesh,
        regions={"wall": {"boundary": True}},
        species={"A": {"diffusion": 1, "initial": 20_000}, "M": {"diffusion": 0, "in": "wall"}},
        reactions=[{"equation": "A -> M", "rate": kappa}],
        time={"end": 1 / rate, "step": 1 / rate},
    )
    meshrates.export(model, tmp_path / "neurite.mat")
    left = meshrates.simulate(tmp_path / "neurite.mat").counts[-1, 0].sum()
    assert -math.log(left / 20_000) == pytest.approx(1, rel=0.05)


def test_an_export_grows_the_cells_once_and_its_model_can_be_pickled(tmp_path, monkeypatch):
    grown, grow = [], voronoi_kernels.grow
    monkeypatch.setattr(voronoi_kernels, "grow", lambda *given: grown.append(1) or grow(*given))
    model = meshrates.export(gallery.box(3, 3), tmp_path / "a.mat", method="voronoi").model
    assert len(grown) == 1
    assert pickle.loads(pickle.dumps(model)) == model
