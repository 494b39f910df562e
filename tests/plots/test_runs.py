"""What the pictures of a simulation show, against fields that are known."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import meshrates
from fixtures import gallery, models
from fixtures.chains import with_species
from meshrates.mesh.topology import lumped_measures
from meshrates.plots.cutaway import ELSEWHERE, Camera
from meshrates.plots.long_axis import LongAxis
from meshrates.simulation.output.picture import panels_of
from meshrates.simulation.output.result import Result


def result_of(model, mean):
    return Result(
        model, 60.0 + np.arange(len(mean)), mean.astype(np.int32), mean, 0 * mean, 1, 0, 0
    )


def uniform(model, density):
    return density * np.array([[species.volumes for species in model.species]] * 3)


@pytest.mark.parametrize(
    ("make", "species", "value", "unit"),
    [
        (models.cell, "B", 2, "µM"),
        (models.cell, "M", 1204.428, "molecules / µm²"),
        (models.flat, "M", 1204.428, "molecules / µm"),
        (models.surface, "A", 1204.428, "molecules / µm²"),
    ],
)
def test_a_uniform_concentration_looks_uniform_on_a_graded_mesh(make, species, value, unit):
    maps = panels_of(result_of(make(), uniform(make(), 1204.428)), [species], [1])[0].maps
    shown = maps.cutaway.voxels[maps.cutaway.voxels >= 0]
    assert maps.slices.unit == unit and maps.voxels.top == pytest.approx(value)
    np.testing.assert_allclose(maps.voxels.values[0, shown], value, 1e-6)
    filled = ~np.isnan(maps.slices.values[0])
    np.testing.assert_allclose(maps.slices.values[:, filled], value, 1e-6)
    assert filled.mean() == pytest.approx(0.5 if species == "B" else 1, abs=0.02)


def test_a_molecule_in_a_sliver_sets_no_colour_scale():
    volumes = models.cell().species[1].volumes.copy()
    volumes[-1] = 1e-9  # its vertex is outside the species' region
    model = with_species(models.cell(), 1, volumes=volumes)
    mean = uniform(model, 602.214)
    mean[:, 1, -1] = 1
    maps = panels_of(result_of(model, mean), ["B"], [0])[0].maps
    assert maps.voxels.top == pytest.approx(maps.slices.top) == np.nanmin(maps.voxels.values)


def test_the_pixels_of_a_voxel_cover_its_area():
    mesh = gallery.box(2, 4)
    areas = lumped_measures(mesh.points, mesh.cells)
    camera = Camera(LongAxis.of(mesh.points, areas).points, mesh.cells)
    view = camera.cutaway(mesh.cells, np.zeros(len(mesh.cells), int), areas)
    pixels = np.bincount(view.voxels[view.voxels >= 0])
    np.testing.assert_allclose(pixels * view.pixel**2, areas, rtol=0.04)
    assert view.voxels[-20, 20] == 0  # the origin is at the lower left


def test_a_volume_is_cut_open_without_holes():
    model = models.cell()
    view = panels_of(result_of(model, uniform(model, 1)), ["A"], [0])[0].maps.cutaway
    points = model.mesh.points[np.unique(view.voxels[view.voxels >= 0])]
    assert ((points > 0) & (points < 1)).all(axis=1).sum() >= 6
    assert not ((points[:, 1:] == 1).all(axis=1)).any()  # the edge that faces the viewer
    assert not (view.voxels == ELSEWHERE).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_long_axis_of_a_turned_rod_is_found_and_nothing_is_mirrored(seed):
    grid = np.indices((3, 3, 3)).reshape(3, -1).T * [1.0, 5.0, 2.0]
    turned = LongAxis.of(Rotation.random(random_state=seed).apply(grid), np.ones(27))
    upright = LongAxis.of(grid, np.ones(27))
    assert (turned.name, upright.name) == ("long axis", "y")
    for points in turned.points, upright.points:
        np.testing.assert_allclose(np.ptp(points, axis=0), [10, 4, 2])
        assert np.linalg.det(points[[9, 3, 1]] - points[0]) > 0


@pytest.mark.slow
def test_the_figure_has_units_and_keeps_names_as_text():
    name = r"_$\frac{$"
    model = dataclasses.replace(with_species(models.flat(), 0, name=name), name=name)
    figure = result_of(model, uniform(model, 50)).plot(name, times=[61.2])
    assert figure._repr_png_().startswith(b"\x89PNG")
    totals, kymograph, mesh = figure.axes[:3]
    assert (totals.get_title("left"), mesh.get_title()) == (name, "61 s")
    assert (kymograph.get_xlabel(), kymograph.get_ylabel()) == ("time (s)", "x (µm)")
    assert totals.get_xlim() == kymograph.get_xlim() == (60, 62)
    np.testing.assert_allclose(totals.lines[0].get_ydata(), 50)


def test_a_cell_in_metres_is_drawn_like_one_in_micrometres():
    def maps(unit, scale):
        box = gallery.box(3, 2)
        model = meshrates.Model(
            meshrates.Mesh(scale * box.points, box.cells),
            unit=unit,
            regions={"wall": {"boundary": True}},
            species={
                "A": {"diffusion": 0, "initial": {"count": 1000, "at": [0, 0, 0]}},
                "M": {"diffusion": 0, "in": "wall", "initial": {"count": 9, "at": [0, 0, 0]}},
            },
        )
        return [own.maps for own in panels_of(meshrates.simulate(model), ["A", "M"], [0])]

    for ours, expected in zip(maps("m", 1e-6), maps("um", 1), strict=True):
        assert (ours.length_unit, ours.voxels.unit) == ("µm", expected.voxels.unit)
        np.testing.assert_allclose(ours.edges, expected.edges, atol=1e-12)
        np.testing.assert_allclose(ours.voxels.values, expected.voxels.values)
