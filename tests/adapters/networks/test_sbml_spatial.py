import zlib
from dataclasses import replace

import libsbml
import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.mesh.mesh import Group
from meshrates.model.discretise import discretise
from meshrates.model.model import Model
from meshrates.model.network import read_network
from meshrates.rates.settings import Settings
from tests.adapters.networks.sbml_files import MICROMOLAR, Sbml, fill, formula, load
from tests.helpers import read_model, shared

pytestmark = pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")

BOX = gallery.box(3, 4)


def spatial(diffusion=0):
    """Its lengths are in metres."""
    sbml = Sbml(spatial=True)
    sbml.model.setLengthUnits("metre")
    geometry = sbml.model.getPlugin("spatial").createGeometry()
    axis = geometry.createCoordinateComponent()
    fill(axis, Id="across", Type=libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_X)
    role(sbml, "x", 0, "SpatialSymbolReference", SpatialRef="across")
    sbml.species("A").getPlugin("spatial").setIsSpatial(True)
    role(sbml, "D", diffusion, "DiffusionCoefficient", Variable="A", Type="isotropic")
    return sbml


def role(sbml, name, value, kind, **attributes):
    plugin = sbml.parameter(name, value).getPlugin("spatial")
    fill(getattr(plugin, f"create{kind}")(), **attributes)


def test_diffusion_local_laws_and_profiles(tmp_path):
    sbml = spatial(diffusion=3e-10)
    profile = formula("piecewise(1000, x < 0.4e-6, 0)")
    fill(sbml.model.createInitialAssignment(), Symbol="A", Math=profile)
    fill(sbml.reaction("0 -> A", "6"), Compartment="cell").getPlugin("spatial").setIsLocal(True)
    model = load(sbml.save(tmp_path), BOX)
    assert model.species[0].diffusion == pytest.approx([5])
    assert model.reactions[0].rate == pytest.approx(0.1 * MICROMOLAR)
    assert model.initial.sum() == pytest.approx(0.4 * 1000 * MICROMOLAR, rel=0.002)
    assert not model.initial[0, model.mesh.points[:, 0] > 0.65].any()


def test_a_peak_narrower_than_a_voxel_keeps_its_total(tmp_path):
    sbml = spatial()
    profile = formula("1000 * exp(-((x - 0.5e-6) / 0.02e-6)^2)")
    fill(sbml.model.createInitialAssignment(), Symbol="A", Math=profile)
    total = load(sbml.save(tmp_path), BOX).initial.sum()
    assert total == pytest.approx(1000 * MICROMOLAR * 0.02 * np.sqrt(np.pi), rel=0.02)


@pytest.mark.parametrize("compression", ["uncompressed", "deflated"])
def test_a_profile_from_an_image(tmp_path, compression):
    sbml = spatial()
    geometry = sbml.model.getPlugin("spatial").getGeometry()
    axis = geometry.createCoordinateComponent()
    fill(axis, Id="along", Type=libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Y)
    for n, axis in enumerate(geometry.getListOfCoordinateComponents()):
        fill(axis.createBoundaryMin(), Id=f"low{n}", Value=0)
        fill(axis.createBoundaryMax(), Id=f"high{n}", Value=1e-6)
    samples = "0 0 0 80 0 0 0 0"  # x runs fastest, so this is x > 0.75 and y < 0.5
    if compression == "deflated":
        samples = " ".join(map(str, zlib.compress(samples.encode())))
    field = fill(geometry.createSampledField(), Id="picture", NumSamples1=4, NumSamples2=2)
    fill(field, Compression=compression, Samples=samples, SamplesLength=len(samples.split()))
    role(sbml, "image", 0, "SpatialSymbolReference", SpatialRef="picture")
    fill(sbml.model.createInitialAssignment(), Symbol="A", Math=formula("image"))
    model = load(sbml.save(tmp_path), BOX)
    centre = np.average(model.mesh.points, axis=0, weights=model.initial[0])
    assert model.initial.sum() == pytest.approx(10 * MICROMOLAR, rel=0.01)
    assert centre == pytest.approx([0.875, 0.25, 0.5], abs=0.03)
    for unit in ("2 um", "nm"):
        with pytest.warns(MeshratesWarning, match="does not match the image"):
            load(sbml.save(tmp_path), BOX, mesh_unit=unit)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda sbml: role(sbml, "v", 1, "AdvectionCoefficient", Variable="A"), "advection"),
        (lambda sbml: role(sbml, "E", 1, "DiffusionCoefficient", Variable="A"), "anisotropic"),
        (
            lambda sbml: role(sbml, "b", 1, "BoundaryCondition", Variable="A", Type="Neumann"),
            "Neumann boundary condition 'b'",
        ),
    ],
)
def test_refusals(tmp_path, change, name):
    sbml = spatial()
    change(sbml)
    with pytest.raises(InputError, match=name):
        read_model(sbml.save(tmp_path), BOX)


def test_a_law_in_position_stays_mass_action(tmp_path):
    sbml = spatial()
    sbml.reaction("A -> 0", "cell * 6 * (1 + x / 0.5e-6) * A")
    model = load(sbml.save(tmp_path), BOX)
    rates = model.propensities(model.reactions[0], np.ones_like(model.initial))
    assert model.reactions[0].law is None
    assert rates == pytest.approx(0.1 * (1 + 2 * model.mesh.points[:, 0]))


def slab(*conditions, end=1e-6):
    """A diffuses at 1 um^2/s. Each condition is a face, a type and a value."""
    sbml = spatial(diffusion=6e-11)
    axis = sbml.model.getPlugin("spatial").getGeometry().getCoordinateComponent(0)
    fill(axis.createBoundaryMin(), Id="low", Value=0)
    fill(axis.createBoundaryMax(), Id="high", Value=end)
    for face, kind, value in conditions:
        keys = {"Variable": "A", "Type": kind, "CoordinateBoundary": face}
        role(sbml, f"at_{face}", value, "BoundaryCondition", **keys)
    return sbml


@pytest.mark.parametrize("molecules", [None, 5000])
def test_a_held_face_and_a_flux_give_the_exact_steady_profile(tmp_path, molecules):
    sbml = slab(("low", "Dirichlet", 2), ("high", "Neumann", 3 * 6e-5))  # 3 uM um/s
    model = meshrates.load(sbml.save(tmp_path), mesh=BOX, molecules=molecules)
    none, ones = np.zeros_like(model.initial), np.ones_like(model.initial)
    gain, loss = (
        sum(model.propensities(r, counts) for r in model.reactions if r.changes["A"] == change)
        for counts, change in ((none, 1), (ones, -1))
    )
    [species] = model.species
    steady = np.linalg.solve(np.diag(loss) - species.generator.toarray(), gain) / species.volumes
    micromolar = molecules or MICROMOLAR  # it starts at 1 uM, in 1 um^3
    assert steady / micromolar == pytest.approx(2 + 3 * model.mesh.points[:, 0], rel=0.02)


def test_a_wall_that_is_not_touched_is_ignored_and_one_off_the_mesh_warns(tmp_path, caplog):
    caplog.set_level("INFO", "meshrates")
    path = slab(("low", "Dirichlet", 0), ("high", "Dirichlet", 0)).save(tmp_path)
    network = {"file": path, "compartments": {"cell": "left"}}
    model = discretise(Model(BOX, unit="um", network=network), Settings())
    assert [wall.region for wall in model.walls] == ["at_low"]
    assert "cannot reach the wall: at_high" in caplog.text
    with pytest.warns(MeshratesWarning, match="at_high are ignored"):
        read_model(slab(("high", "Dirichlet", 1), end=1.5e-6).save(tmp_path), BOX)
    with pytest.raises(InputError, match="'at_low' is negative"):
        read_model(slab(("low", "Neumann", -1)).save(tmp_path), BOX)


def test_a_spatial_model_needs_a_mesh(tmp_path):
    with pytest.raises(InputError, match="Give --mesh"):
        read_model(spatial().save(tmp_path))


def test_vcells_model():
    model = load(shared("sbml/TinySpacialProject_Application0.xml"), BOX)
    assert [species.diffusion for species in model.species] == [(10,), (10,)]
    assert [(reaction.equation, reaction.rate) for reaction in model.reactions] == [
        ("s0 -> s1", pytest.approx(1)),
        ("s1 -> s0", pytest.approx(0.5)),
    ]
    # s0 is x and s1 is 10 - x, in micromolar and micrometres.
    assert model.initial.sum(axis=1) == pytest.approx([0.5 * MICROMOLAR, 9.5 * MICROMOLAR], abs=1)


def test_a_mesh_as_wide_as_the_geometry_is_taken_to_be_in_its_unit():
    mesh = replace(BOX, points=BOX.points * 10)
    model = read_model(shared("sbml/TinySpacialProject_Application0.xml"), mesh)
    assert model._blueprint.unit.name == "dm"


def test_the_spatial_model_editors_model_in_three_layers():
    layer = np.digitize(BOX.points[BOX.cells, 0].mean(axis=1), [0.3, 0.7])
    names = ("outside", "cell", "nucleus")
    groups = tuple(Group("cells", np.flatnonzero(layer == n), n, names[n]) for n in range(3))
    network = {"file": shared("sbml/very-simple-model.xml")}
    model = discretise(Model(replace(BOX, groups=groups), unit="m", network=network), Settings())
    assert [(reaction.equation, reaction.region) for reaction in model.reactions] == [
        ("0 -> A_c2", "c1_c2_membrane"),
        ("A_c2 -> A_c3", "c2_c3_membrane"),
        ("A_c3 -> A_c2", "c2_c3_membrane"),
        ("A_c3 -> B_c3", "nucleus"),
        ("B_c3 -> B_c2", "c2_c3_membrane"),
        ("B_c2 -> B_c1", "c1_c2_membrane"),
    ]
    # The law 0.1 A is a flux in mol/(m^2 s), with A in mol/L.
    assert model.reactions[1].rate == pytest.approx(0.1e-3)
    assert model.species[0].diffusion == pytest.approx([6])


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("parametric-three-compartments.xml", "no species"),
        ("all_SpatialImage_SpatialUseCompression.xml", "no species"),
        ("very-simple-model.xml", "the compartment 'c1' matches no region of box"),
    ],
)
def test_real_files_that_are_refused(name, reason):
    with pytest.raises(InputError, match=reason):
        read_model(shared(f"sbml/{name}"), BOX)


def test_a_wall_that_steps_is_exported_and_reads_back(tmp_path):
    sbml = slab(("low", "Dirichlet", 0))
    pulse = formula("piecewise(3, time < 0.5, 0)")
    fill(sbml.model.createAssignmentRule(), Variable="at_low", Math=pulse)
    sbml.reaction("A -> 0", "cell * piecewise(A, time > 1 && x < 0.5e-6, 0)")
    model = meshrates.load(sbml.save(tmp_path), mesh=BOX)
    assert model.step_times == (30, 60)
    meshrates.export(model, tmp_path / "model.mat")
    assert meshrates.load(tmp_path / "model.mat") == model


def test_vcells_conditions_hold_only_the_species_that_reach_the_faces():
    mesh = replace(BOX, points=20 * BOX.points - 10)
    depth = np.abs(mesh.points[mesh.cells].mean(axis=1)).max(axis=1)
    inner, outer = np.flatnonzero(depth < 5), np.flatnonzero(depth > 5)
    groups = (Group("cells", inner, 1, "inner"), Group("cells", outer, 2, "outer"))
    path = shared("sbml/analytic_3d.xml")
    places = {"Nucleus": "inner", "Cytosol": "inner", "Extracellular": "outer"}
    regions = {"skin": {"between": ["inner", "outer"]}}
    places |= {c.name: "skin" for c in read_network(path).compartments if c.dimension == 2}
    network = {"file": path, "compartments": places}
    with pytest.warns(MeshratesWarning, match="name a volume beside its faces"):
        model = Model(replace(mesh, groups=groups), unit="um", regions=regions, network=network)
    assert [wall.species for wall in model._blueprint.walls] == ["s1_EC"] * 6
