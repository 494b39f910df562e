"""Nine classic problems, each as a model file alone, against its exact solution.

The model's exact means must be within 2 % of that solution, and one run within sampling error of
the means. Where those means are costly or unknown, one large run stands in for them.
"""

import functools
import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay

import meshrates
from fixtures import gallery
from meshrates.simulation.checks.linear import LinearSystem

pytestmark = pytest.mark.slow

TARGET = 0.02
MODES = np.arange(1, 200)
FACES = """
[regions]
near = { boundary = true, where = "x == 0" }
far = { boundary = true, where = "x == 1" }
"""


@functools.cache
def cube():
    """Graded but not shaken, so that the error is not that of repairing negative rates."""
    return gallery.box(3, 12, jitter=0)


def spiral(count, crowding=0.0):
    """Points on the unit sphere: spread evenly, or crowded towards the top."""
    heights = (2 * np.arange(count) + 1) / count - 1
    heights += crowding * (1 - heights**2)
    circle = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - math.sqrt(5)) * np.arange(count))
    return np.column_stack([circle.real, circle.imag, heights])


def ball():
    """The unit ball, in shells that are closer towards the surface."""
    radii = (np.arange(1, 11) / 10) ** 0.8
    points = np.vstack([np.zeros((1, 3)), *(r * spiral(round(900 * r**2.5)) for r in radii)])
    return meshrates.Mesh(points, Delaunay(points).simplices)


@pytest.fixture
def load(tmp_path):
    def loaded(text, end, mesh=None):
        path = tmp_path / "model.toml"
        path.write_text(f'[mesh]\nunit = "um"\n[time]\nend = {end}\nstep = {end / 2}\n{text}')
        return meshrates.load(path, mesh=cube() if mesh is None else mesh)

    return loaded


def means_of(model):
    """Of the only species, shaped (times, voxels), after a run has agreed with them."""
    means = LinearSystem(model).means(model.times)
    run = meshrates.simulate(model, seed=1, jobs=1).counts[:, 0]
    for weights in (np.ones(len(model.volumes)), model.mesh.points[:, 0] < 0.25):
        # Each sum is of independent molecules, so its variance is at most its mean.
        assert (np.abs((run - means) @ weights) <= 4 * np.sqrt(means @ weights + 1)).all()
    return means


def check(errors):
    print(f"error {np.abs(errors).max():.2%}")
    assert np.abs(errors).max() < TARGET


def profile_error(model, counts, exact):
    """Relative, in the L2 norm."""
    volumes = model.species[0].volumes
    return math.sqrt(volumes @ (counts / volumes - exact) ** 2 / (volumes @ exact**2))


def cosines(x, time):
    return np.cos(np.pi * np.outer(x, MODES)) * np.exp(-((np.pi * MODES) ** 2) * time)


def test_a_point_source(load):
    model = load(
        "[species.A]\ndiffusion = 1\ninitial = { count = 20000, at = [0.3, 0.2, 0.2] }", 0.1
    )
    points = model.mesh.points
    source = points[model.initial[0].argmax()]
    exact = 20000 * math.prod(
        1 + 2 * cosines(points[:, axis], 0.1) @ np.cos(np.pi * MODES * source[axis])
        for axis in range(3)
    )
    check(profile_error(model, means_of(model)[-1], exact))


def test_a_bounded_slab(load):
    text = """
    [regions]
    half = { where = "x < 0.5" }
    [species.A]
    diffusion = 1
    initial = { concentration = "100000 /um^3", in = "half" }
    """
    model = load(text, 0.05)
    weights = 2 * np.sin(np.pi * MODES / 2) / (np.pi * MODES)
    exact = 1e5 * (0.5 + cosines(model.mesh.points[:, 0], 0.05) @ weights)
    check(profile_error(model, means_of(model)[-1], exact))


def test_a_clamped_face(load):
    text = """
    [species.A]
    diffusion = 1
    [[boundaries]]
    species = "A"
    in = "near"
    concentration = "5000 /um^3"
    """
    model, waves = load(FACES + text, 0.1), np.pi * (MODES - 0.5)
    means, amplitudes = means_of(model)[-1], 2 / waves * np.exp(-(waves**2) * 0.1)
    exact = 5000 * (1 - np.sin(np.outer(model.mesh.points[:, 0], waves)) @ amplitudes)
    total = 5000 * (1 - amplitudes @ (1 / waves))
    check([profile_error(model, means, exact), means.sum() / total - 1])


def test_a_constant_flux(load):
    text = """
    [species.A]
    diffusion = 1
    [[boundaries]]
    species = "A"
    in = "near"
    flux = "100000 /(um^2*s)"
    """
    model = load(FACES + text, 0.1)
    x = model.mesh.points[:, 0]
    exact = 1e5 * (0.1 + (1 - x) ** 2 / 2 - 1 / 6 - cosines(x, 0.1) @ (2 / (np.pi * MODES) ** 2))
    check(profile_error(model, means_of(model)[-1], exact))


def test_an_absorbing_sphere(load):
    text = """
    [regions]
    surface = { boundary = true }
    [species.A]
    diffusion = 1
    initial = 200000
    [[boundaries]]
    species = "A"
    in = "surface"
    concentration = 0
    """
    model = load(text, 0.05, ball())
    left = np.exp(-np.outer(model.times[1:], (np.pi * MODES) ** 2)) @ (6 / (np.pi * MODES) ** 2)
    totals = meshrates.simulate(model, seed=1, jobs=1).counts[1:, 0].sum(axis=1)
    check(totals / (200000 * left) - 1)


def test_production_with_decay(load):
    text = """
    [species.A]
    diffusion = 1
    [[reactions]]
    equation = "0 -> A"
    law = "v * (1 + cos(pi * x / length))"
    [[reactions]]
    equation = "A -> 0"
    rate = "10 /s"
    [parameters]
    v = "200000 /(um^3*s)"
    length = "1 um"
    """
    model = load(text, 0.1)
    flat, wave = (-math.expm1(-rate * 0.1) / rate for rate in (10, 10 + np.pi**2))
    exact = 2e5 * (flat + wave * np.cos(np.pi * model.mesh.points[:, 0]))
    check(profile_error(model, means_of(model)[-1], exact))


def test_two_species_that_annihilate(load):
    text = """
    [species.A]
    diffusion = 1
    initial = 60000
    [species.B]
    diffusion = 0.5
    initial = 40000
    [[reactions]]
    equation = "A + B -> 0"
    rate = "5e-4 um^3/s"
    """
    model = load(text, 0.04)
    totals = meshrates.simulate(model, seed=1, jobs=1).counts[:, 1].sum(axis=1)
    check(totals / (20000 / (1.5 * np.exp(5e-4 * 20000 * model.times) - 1)) - 1)


def test_a_point_source_on_a_surface(load):
    points = spiral(1200, crowding=0.2)
    sphere = meshrates.Mesh(points, ConvexHull(points).simplices)
    model = load(
        "[species.A]\ndiffusion = 1\ninitial = { count = 20000, at = [0, 0, 1] }", 0.2, sphere
    )
    cosine, n = model.mesh.points @ model.mesh.points[model.initial[0].argmax()], np.arange(30)
    series = (2 * n + 1) / (4 * np.pi) * np.exp(-n * (n + 1) * 0.2)
    exact = 20000 * np.polynomial.legendre.legval(cosine, series)
    check(profile_error(model, means_of(model)[-1], exact))


def test_a_pulse(load):
    text = """
    [species.A]
    diffusion = 1
    [[boundaries]]
    species = "A"
    in = "near"
    flux = "influx"
    [parameters]
    influx = { from = [0, "10 ms", "60 ms"], value = [0, "200000 /(um^2*s)", 0] }
    """
    model = load(FACES + text, 0.1)
    x = model.mesh.points[:, 0]
    exact = 2e5 * (0.05 + (cosines(x, 0.04) - cosines(x, 0.09)) @ (2 / (np.pi * MODES) ** 2))
    check(profile_error(model, means_of(model)[-1], exact))
