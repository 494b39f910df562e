from math import pi

import libsbml
import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError
from meshrates_adapters.networks.sbml_geometry import read_geometry
from tests.adapters.networks.sbml_files import Sbml, fill, formula
from tests.helpers import shared
from tests.mesh.making.bodies import meshed, sizes

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")


def plane():
    """A model in the box from (0, 0) to (4, 2), and its geometry, which has no definition yet."""
    sbml = Sbml(spatial=True)
    sbml.model.setLengthUnits("metre")
    sbml.species("A")
    geometry = sbml.model.getPlugin("spatial").createGeometry()
    kinds = libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_X, libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Y
    for name, kind, high in zip("xy", kinds, (4, 2), strict=True):
        axis = fill(geometry.createCoordinateComponent(), Id=name, Type=kind)
        fill(axis.createBoundaryMin(), Id=f"{name}0", Value=0)
        fill(axis.createBoundaryMax(), Id=f"{name}1", Value=high)
    for name in ("inner", "rest"):
        fill(geometry.createDomainType(), Id=name, SpatialDimensions=2)
    mapping = sbml.model.getCompartment("cell").getPlugin("spatial").createCompartmentMapping()
    fill(mapping, Id="mapping", DomainType="inner", UnitSize=1)
    return sbml, geometry


def with_analytic(**conditions):
    """An analytic volume for each domain type, with rising ordinals."""
    sbml, geometry = plane()
    definition = fill(geometry.createAnalyticGeometry(), Id="shapes", IsActive=True)
    for ordinal, (kind, text) in enumerate(conditions.items()):
        volume = fill(definition.createAnalyticVolume(), Id=f"v{ordinal}", DomainType=kind)
        fill(volume, Ordinal=ordinal, Math=formula(text))
    return sbml


def test_of_analytic_volumes_the_highest_ordinal_wins(tmp_path):
    sbml = with_analytic(rest="x < 3", inner="(x-1)^2 + (y-1)^2 < 0.25")
    body = read_geometry(sbml.save(tmp_path))
    made = meshed(body, 300)[1]
    assert [made["cell"], made["rest"]] == pytest.approx([pi / 4, 6 - pi / 4], rel=0.002)
    assert made["cell_rest_membrane"] == pytest.approx(pi, rel=0.01) and body.unit == "m"


def test_a_thin_analytic_layer_has_its_own_volume_and_not_that_of_its_samples(tmp_path):
    sbml = with_analytic(rest="x < 9", inner="y < 0.0153")
    made = meshed(read_geometry(sbml.save(tmp_path)), 300)[1]
    assert [made["cell"], made["rest"]] == pytest.approx([0.0612, 8 - 0.0612], rel=0.002)


def test_an_analytic_region_of_a_few_samples_is_told(tmp_path):
    sbml = with_analytic(rest="x < 9", inner="x^2 + y^2 < 1e-4")
    [note] = read_geometry(sbml.save(tmp_path)).notes
    assert note.startswith("cell spans only a few samples")


def test_an_image_has_x_fastest_and_tiles_the_box(tmp_path):
    sbml, geometry = plane()
    field = fill(geometry.createSampledField(), Id="image", NumSamples1=4, NumSamples2=2)
    field.setSamples("5 9 9 0 5 5 9 0")
    definition = fill(geometry.createSampledFieldGeometry(), Id="g", SampledField="image")
    fill(definition.createSampledVolume(), Id="a", DomainType="inner", SampledValue=5)
    fill(definition.createSampledVolume(), Id="b", DomainType="rest", MinValue=8, MaxValue=10)
    body = read_geometry(sbml.save(tmp_path))
    assert body.regions == ("cell", "rest") and body.pixel.tolist() == [1, 1]
    assert body.labels.T.tolist() == [[1, 2, 2, 0], [1, 1, 2, 0]]


def with_triangles(points, indices):
    sbml, geometry = plane()
    definition = fill(geometry.createParametricGeometry(), Id="g", IsActive=True)
    definition.createSpatialPoints().setArrayData(points)
    fill(definition.createParametricObject(), Id="t", DomainType="inner").setPointIndex(indices)
    return sbml


@pytest.mark.parametrize(
    "points", ["0 0 2e-6 0 0 1e-6 2e-6 1e-6", "0 0 0 2e-6 0 0 0 1e-6 0 2e-6 1e-6 0"]
)
def test_a_model_with_triangles_needs_no_other_mesh(tmp_path, points):
    mesh = meshrates.load(with_triangles(points, "0 1 2 1 3 2").save(tmp_path)).mesh
    assert len(mesh.points) == 4 and sizes(mesh)["cell"] * 1e12 == pytest.approx(2)


def test_triangles_with_their_own_copies_of_a_vertex_are_joined(tmp_path):
    path = with_triangles("0 0 2 0 0 1 2 0 2 1 0 1", "0 1 2 3 4 5").save(tmp_path)
    made = meshrates.make_mesh(path)
    assert len(made.mesh.points) == 4 and made.membranes == pytest.approx({"cell_membrane": 6})


def test_a_triangle_in_two_domains_belongs_to_the_smaller(tmp_path):
    sbml = with_triangles("0 0 2 0 0 1 2 1", "0 1 2 1 3 2")
    definition = sbml.model.getPlugin("spatial").getGeometry().getGeometryDefinition(0)
    other = fill(definition.createParametricObject(), Id="u", DomainType="rest")
    other.setPointIndex("2 1 3")
    made = meshrates.make_mesh(sbml.save(tmp_path))
    assert [region.volume for region in made.regions] == pytest.approx([1, 1])
    assert made.membranes["cell_rest_membrane"] == pytest.approx(5**0.5)
    assert "Took 1 triangle out of cell" in made.notes[0]
    other.setPointIndex("2 1 3 0 1 2")
    with pytest.raises(InputError, match="every triangle of rest"):
        meshrates.make_mesh(sbml.save(tmp_path))


@pytest.mark.parametrize("indices", ["0 1 4", "0 1 -1", "0 1"])
def test_wrong_triangles_are_refused(tmp_path, indices):
    with pytest.raises(InputError, match="Export the model again"):
        read_geometry(with_triangles("0 0 2 0 0 1 2 1", indices).save(tmp_path))


def test_another_kind_of_geometry_needs_a_mesh(tmp_path):
    sbml, geometry = plane()
    fill(geometry.createCSGeometry(), Id="solids", IsActive=True)
    with pytest.raises(InputError, match="Give --mesh"):
        meshrates.load(sbml.save(tmp_path))


@pytest.mark.slow
def test_the_surfaces_of_our_own_export_are_filled_again(tmp_path):
    meshrates.export(gallery.box(3, 3), tmp_path / "a.xml", method="nnfem")
    body = read_geometry(tmp_path / "a.xml")
    mesh, made, _ = meshed(body, 100)
    assert made[body.regions[0]] == pytest.approx(np.ptp(mesh.points, axis=0).prod())


@pytest.mark.slow
def test_a_public_image_keeps_its_sizes_and_membranes():
    made = meshed(read_geometry(shared("sbml/very-simple-model.xml")), 1000)[1]
    assert [made["c1"], made["c2"], made["c3"]] == pytest.approx([5441, 4034, 525], rel=0.001)
    assert {"c1_c2_membrane", "c2_c3_membrane"} < made.keys()
