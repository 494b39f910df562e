"""The standard layers of SBML Spatial, held against the mesh and the model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from scipy.spatial import ConvexHull, Delaunay

from fixtures import gallery, models
from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import LengthUnit
from meshrates.model.discretise import discretise
from meshrates.model.law import evaluate
from meshrates.rates.settings import Settings
from meshrates_adapters.sbml import SPATIAL
from meshrates_adapters.sbml.continuous import initial
from meshrates_adapters.sbml.continuous.image import rasterise
from tests.adapters import awkward
from tests.adapters.sbml.documents import law_value, numbers, opened
from tests.helpers import read_model


class Export:
    def __init__(self, model, folder):
        self.warnings = awkward.export(SPATIAL, model, folder / "model.xml")
        self.document, self.tree = opened(folder / "model.xml"), etree.parse(folder / "model.xml")
        self.sbml = self.document.getModel()
        self.geometry = self.sbml.getPlugin("spatial").getGeometry()
        self.sizes = {
            compartment.getId(): compartment.getSize()
            for compartment in self.sbml.getListOfCompartments()
        }

    def triangles(self):
        """The corners of each volume's triangles."""
        axes = self.geometry.getNumCoordinateComponents()
        points = numbers(self.tree.find(".//{*}spatialPoints").text, axes)
        objects = self.tree.iter("{*}parametricObject")
        return [points[numbers(entry.text, 3).astype(int)] for entry in objects]


@given(st.sampled_from([2, 3]), st.integers(0, 99), st.floats(-8, 3))
def test_each_pixel_gets_the_cell_that_holds_its_centre(dimension, seed, exponent):
    random = np.random.default_rng(seed)
    points = (random.random((20, dimension)) * [1, 3, 0.5][:dimension] + 50) * 10**exponent
    oracle = Delaunay((points - points[0]) / 10**exponent)
    image = rasterise(Mesh(points, oracle.simplices), ConvexHull(points).volume, surround=False)
    sample = random.integers(image.cells.size, size=500)
    expected = oracle.find_simplex((image.centres(sample) - points[0]) / 10**exponent)
    assert np.array_equal(image.cells.ravel()[sample], expected)
    assert image.step.max() < 1.3 * image.step.min()


def test_a_thin_mesh_does_not_make_a_huge_image():
    box = gallery.box(3, 2)
    needle = Mesh(box.points * [1e-4, 1, 1e-4], box.cells)
    assert rasterise(needle, 1e-8, surround=False).cells.size < 30_000


def test_surfaces_enclose_their_volumes_and_face_out(tmp_path):
    export = Export(awkward.overlapping(), tmp_path)
    enclosed = [np.linalg.det(corners).sum() / 6 for corners in export.triangles()]
    assert enclosed == pytest.approx(list(export.sizes.values())[:4], rel=1e-12)
    assert sum(enclosed) == pytest.approx(1)


def test_flat_triangles_turn_counter_clockwise(tmp_path):
    (corners,) = Export(models.flat(), tmp_path).triangles()
    areas = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(1)


def test_a_curved_surface_faces_out_and_has_no_image(tmp_path):
    export = Export(models.surface(), tmp_path)
    volume = ConvexHull(models.surface().mesh.points).volume
    assert np.linalg.det(export.triangles()[0]).sum() / 6 == pytest.approx(volume)
    assert export.geometry.getNumSampledFields() == 0
    assert "curved surface has no label image" in export.warnings


def test_each_piece_is_a_domain_with_a_point_in_it(tmp_path):
    export = Export(awkward.pieces(), tmp_path)
    field, axes = (
        export.geometry.getSampledField(0),
        export.geometry.getListOfCoordinateComponents(),
    )
    labels = numbers(field.getSamples(), field.getNumSamples1()).T
    low = np.array([axis.getBoundaryMin().getValue() for axis in axes])
    high = np.array([axis.getBoundaryMax().getValue() for axis in axes])
    kinds = []
    for domain in export.geometry.getListOfDomains():
        kinds.append(domain.getDomainType())
        for point in domain.getListOfInteriorPoints():
            spot = ([point.getCoord1(), point.getCoord2()] - low) / (high - low) * labels.shape
            assert labels[tuple(spot.astype(int))] == (kinds[-1] == "domain_type")
    assert kinds == ["domain_type"] * 2 + ["outside_type"] * 2 + ["wall_type"] * 3
    assert export.geometry.getNumAdjacentDomains() == 6


def test_regions_that_nothing_tells_apart_are_merged(tmp_path):
    species = {"A": {"diffusion": 1, "in": ["left", "right"], "initial": 10}}
    export = Export(awkward.build(gallery.box(2, 4), species=species), tmp_path)
    assert list(export.sizes.values()) == [pytest.approx(1)] and export.warnings == ""


def test_a_membrane_keeps_its_two_sides_apart(tmp_path):
    model = awkward.build(
        gallery.box(2, 4),
        regions={"seam": {"between": ["left", "right"]}},
        species={"A": {"diffusion": 1, "initial": 10}},
        reactions=[{"equation": "A -> 0", "rate": 1, "in": "seam"}],
    )
    export = Export(model, tmp_path)
    assert export.sizes == pytest.approx({"left": 0.5, "right": 0.5, "seam": 1})
    assert "'A' is split by compartment, joined" in export.warnings


@pytest.mark.parametrize(
    "case", [models.cell, models.flat, models.surface, awkward.overlapping, awkward.functions]
)
def test_even_concentrations_give_the_total_rates_of_the_model(case, tmp_path):
    model = case()
    export = Export(model, tmp_path)
    export.sbml.getListOfInitialAssignments().clear()
    even = {
        species.name: species.initial.sum() / species.volumes.sum() for species in model.species
    }
    for reaction in model.reactions:
        if reaction.law is None:
            density = reaction.rate * np.prod([even[s] ** n for s, n in reaction.reactants.items()])
        else:
            density = evaluate(reaction.law, even)
        total = sum(
            law_value(export.sbml, entry) * export.sizes[entry.getCompartment()]
            for entry in export.sbml.getListOfReactions()
            if entry.getId() in (reaction.name, f"{reaction.name}_{entry.getCompartment()}")
        )
        assert total == pytest.approx(density * model.region(reaction.region).measures.sum())


def test_what_the_layers_lose_is_named_in_a_warning_and_in_the_file(tmp_path):
    export = Export(awkward.patch(), tmp_path)
    for text in (export.warnings, export.tree.find(".//{*}notes").xpath("string()")):
        assert "membrane 'side' is spread" in text and "reaction 'uptake'" in text
        assert "100 % of membrane 'sheet' is left out" in text and "reaction 'trap'" in text
    warnings = Export(models.cell(), tmp_path).warnings
    assert "'M' is split" in warnings and "no molecules pass" in warnings


def test_a_region_that_the_image_misses_is_named(tmp_path):
    box = gallery.box(2, 4)
    points = box.points.copy()
    points[:, 0] = np.interp(points[:, 0], [0, 0.5, 1], [0, 0.001, 1])
    start = {"count": 5, "at": [0, 0]}
    model = awkward.build(
        replace(box, points=points), species={"A": {"diffusion": 1, "in": "left", "initial": start}}
    )
    warnings = Export(model, tmp_path).warnings
    assert "compartment left is too fine" in warnings and "'A' starts evenly" in warnings


@pytest.mark.parametrize("unit", [LengthUnit("nm", 1e-9), LengthUnit("inch", 0.0254)])
def test_constants_carry_the_unit_of_the_mesh(unit, tmp_path):
    export = Export(replace(models.cell(), unit=unit), tmp_path)
    for name, power in {"D_B": 2, "k_annihilation": 3, "k_transport": 1, "k_source": -3}.items():
        units = export.sbml.getParameter(name).getDerivedUnitDefinition().getListOfUnits()
        (length,) = (entry for entry in units if entry.isMetre())
        assert length.getExponent() == power
        assert length.getMultiplier() * 10 ** length.getScale() == pytest.approx(unit.metres)


@given(st.integers(0, 999), st.integers(2, 10**6))
def test_a_scatter_by_volume_counts_as_even(seed, count):
    model = models.diffusion(divisions=4)
    counts = np.random.default_rng(seed).multinomial(count, model.volumes / model.volumes.sum())
    species = replace(model.species[0], initial=counts)
    assert initial.is_even(species, model.mesh.points) or initial.is_point_release(species)


def test_equal_counts_in_unequal_voxels_are_a_profile():
    model = models.diffusion(divisions=4)
    species = replace(model.species[0], initial=np.full(len(model.volumes), 50))
    assert not initial.is_even(species, model.mesh.points)


@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
@pytest.mark.parametrize(
    "case", [models.linear, models.compartments, models.flat, models.surface, awkward.functions]
)
def test_the_importer_finds_the_same_network_in_the_standard_layers(case, tmp_path):
    model = case()
    Export(model, tmp_path)
    imported = discretise(read_model(tmp_path / "model.xml", model.mesh), Settings())
    assert [(species.name, species.diffusion) for species in imported.species] == [
        (species.name, species.diffusion) for species in model.species
    ]
    counts = np.random.default_rng(0).integers(0, 50, model.initial.shape)
    for theirs, ours in zip(imported.reactions, model.reactions, strict=True):
        assert (theirs.name, theirs.equation) == (ours.name, ours.equation)
        expected = model.propensities(ours, counts)
        assert imported.propensities(theirs, counts) == pytest.approx(expected, rel=1e-9)
