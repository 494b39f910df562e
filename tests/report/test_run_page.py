"""The page of a simulation: its size, and what a real browser paints."""

import dataclasses

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from scipy import sparse

from fixtures import gallery, models
from fixtures.chains import with_species
from meshrates.mesh.topology import lumped_measures
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.report.run_page import render
from meshrates.simulation.output.result import Result
from tests.helpers import run_cli
from tests.report.browser import in_chromium

pytestmark = pytest.mark.slow

NETWORK = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfUnitDefinitions><unitDefinition id="substance"><listOfUnits><unit kind="item"/>
</listOfUnits></unitDefinition></listOfUnitDefinitions>
<listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
<listOfSpecies><species id="X" compartment="cell" initialAmount="9" hasOnlySubstanceUnits="true"/>
</listOfSpecies></model></sbml>"""
PIXEL = """([x, y]) => {
  const canvas = document.querySelector("canvas");
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, -Math.round(x * canvas.width), -Math.round(y * canvas.height));
  return [...copy.getImageData(0, 0, 1, 1).data];
}"""


def made_up(model, mean):
    return Result(model, 7.0 + np.arange(len(mean)), mean, mean, mean, 1, 0, 0)


def test_the_slider_moves_the_molecules_in_chromium(tmp_path):
    name = "</script><img src=x>{{ 7*7 }}"
    model = dataclasses.replace(with_species(models.flat(), 0, name=name), name=name)
    mean, left = np.zeros((2, *model.initial.shape)), model.mesh.points[:, 0] < 0.5
    mean[:, 0] = 100 * model.volumes * np.array([left, ~left])
    empty, full = colormaps["viridis"]([0.0, 1.0]) * 255
    with in_chromium(render(made_up(model, mean)), tmp_path) as page:
        page.wait_for_selector("body[data-frame='1']")
        for frame, expected in enumerate([(full, empty), (empty, full)]):
            page.fill("#time", str(frame))
            painted = [page.evaluate(PIXEL, [x, 0.5]) for x in (0.1, 0.9)]
            np.testing.assert_allclose(painted, expected, atol=1)
            assert page.inner_text("#moment") == f"{7 + frame} s"
        page.click("#play")
        page.wait_for_selector("body[data-frame='0']")
        assert page.inner_text("h1") == page.inner_text("h2") == name


def noise_on_a_box(dimension, divisions, species, times):
    mesh = gallery.box(dimension, divisions)
    volumes, voxels = lumped_measures(mesh.points, mesh.cells), len(mesh.points)
    still, none = sparse.csc_array((voxels, voxels)), np.zeros(voxels, int)
    members = [
        DiscreteSpecies(f"S{n}", ("all",), (0,), still, volumes, none, None) for n in range(species)
    ]
    region = Region("all", "cells", np.arange(len(mesh.cells)), volumes)
    model = DiscreteModel("box", mesh, volumes, (region,), tuple(members), (), (), np.zeros(1))
    return made_up(model, volumes * np.random.default_rng(0).random((times, species, voxels)))


def test_noise_in_100_000_visible_voxels_stays_under_10_mb():
    page = render(noise_on_a_box(2, 316, species=2, times=60))
    assert 8e6 < len(page.encode()) < 1e7 and "of the 60 times" in page


def test_a_well_mixed_model_has_totals_alone(tmp_path):
    source, page, picture = (tmp_path / name for name in ("x.xml", "run.html", "run.png"))
    source.write_text(NETWORK, encoding="utf-8")
    assert run_cli("simulate", source, "-o", page, "-o", picture).exit_code == 0
    text = page.read_text(encoding="utf-8")
    assert text.count("<img") == 1 and "<script" not in text
    with Image.open(picture) as image:
        assert image.format == "PNG" and image.width > 900
