"""What holds for every method on every mesh."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meshrates
from fixtures import gallery
from meshrates import InputError, Mesh, Model
from tests.helpers import FIXTURES, shared
from tests.oracles import off_diagonal
from tests.strategies import boxes, seeds

METHODS = ["auto", "dmbe", "mbe", "mbe-local", "nnfem", "fvm", "gfet", "viscosity"]


def assert_same_rates(found, expected, tolerance):
    assert (np.abs(found - expected) <= tolerance * np.abs(expected.diagonal())).all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(mesh=boxes)
def test_rates_are_a_generator_that_verifies(method, mesh):
    model = meshrates.load(mesh, method=method, diffusion=2.5)
    generator, found = model.species[0].generator, model.operators[0].certificate
    assert off_diagonal(generator).min() >= 0
    assert (np.abs(generator.sum(axis=0)) <= 1e-13 * np.abs(generator.diagonal())).all()
    assert model.volumes.sum() == pytest.approx(1)
    if method != "gfet":
        np.testing.assert_allclose(generator @ model.volumes, 0, atol=1e-11)
    if not found.voronoi_cells:
        assert found.eta_lower_bound <= found.eta_frobenius + 1e-8
        assert found.eta_spectral <= found.eta_frobenius + 1e-8
    assert meshrates.verify(model).problems == ()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(mesh=boxes, seed=seeds, unit=st.sampled_from([1e-9, 1e-6, 3.0, 1e6]))
def test_unit_position_and_order_do_not_matter(method, mesh, seed, unit):
    random = np.random.default_rng(seed)
    order = random.permutation(len(mesh.points))
    cells = random.permuted(np.argsort(order)[random.permutation(mesh.cells)], axis=1)
    moved = Mesh(unit * (mesh.points[order] + 1000), cells)
    expected, found = (meshrates.jump_rates(one, method=method) for one in (mesh, moved))
    assert_same_rates(
        unit**2 * found.generator.toarray(),
        expected.generator.toarray()[np.ix_(order, order)],
        1e-7,
    )
    assert found.certificate.mode_error == pytest.approx(expected.certificate.mode_error, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "method"),
    [("cell.msh", "auto"), ("graded_square.msh", "auto"), ("graded_square.msh", "dmbe")],
)
def test_turning_the_mesh_in_space_does_not_matter(name, method):
    mesh = meshrates.read_mesh(FIXTURES / name)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0][: mesh.points.shape[1]]
    expected, found = (
        meshrates.jump_rates(one, method=method)
        for one in (mesh, Mesh(mesh.points @ turn, mesh.cells))
    )
    assert_same_rates(found.generator.toarray(), expected.generator.toarray(), 1e-7)


def test_constants_by_region_add_up_the_regions_own_rates():
    mesh = gallery.box(3, 4)
    species = {
        "both": {"diffusion": {"left": 2, "right": 0.5}},
        "slower": {"diffusion": {"right": 0.125, "left": 0.5}},
        "stuck": {"diffusion": {"left": 2, "right": 0}},
    }
    model = meshrates.load(Model(mesh, unit="um", species=species, time={"end": 1, "step": 1}))
    expected = np.zeros((len(mesh.points),) * 2)
    for group, constant in zip(mesh.groups, (2, 0.5), strict=True):
        used, cells = np.unique(mesh.cells[group.members], return_inverse=True)
        own = meshrates.jump_rates(Mesh(mesh.points[used], cells), diffusion=constant)
        expected[np.ix_(used, used)] += own.generator.toarray() * own.volumes
    assert_same_rates(model.species[0].generator.toarray(), expected / model.volumes, 1e-8)
    assert [one.operator for one in model.species] == [0, 0, 1]
    assert_same_rates(4 * model.species[1].generator.toarray(), expected / model.volumes, 1e-8)
    assert meshrates.verify(model).problems == ()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"method": "nnfm"}, "Did you mean 'nnfem'"),
        ({"diffusion": -1}, "must be positive"),
        ({"diffusion": 0}, "must be positive"),
        ({"diffusion": float("nan")}, "must be positive"),
        ({"drift_weight": -1}, "0 or more"),
        ({"drift_weight": 3, "method": "fvm"}, "only dmbe"),
        ({"norm": "max"}, "unknown norm"),
        ({"min_eigenvalue": 1}, "below 1"),
        ({"sweeps": 0}, "1 or more"),
    ],
)
def test_bad_settings_name_their_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        meshrates.jump_rates(gallery.box(2, 2), **keys)


@pytest.mark.slow
def test_the_unit_does_not_matter_on_a_mesh_with_severe_slivers():
    mesh = meshrates.read_mesh(shared("meshes/hes1_cell.msh"))
    expected = meshrates.jump_rates(mesh).generator
    found = meshrates.jump_rates(Mesh(1e-6 * mesh.points, mesh.cells), diffusion=1e-12).generator
    changes = abs(found - expected).max(axis=0).toarray() / -expected.diagonal()
    assert np.median(changes) < 1e-8
    assert changes.max() < 1e-3  # rounding, times the cube of the worst cell's flatness of 11,000
