"""Whatever Gmsh itself writes reads to the mesh that Gmsh holds."""

import pytest

from meshrates.mesh import topology
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import InputError, MeshratesWarning
from tests.helpers import peer_package
from tests.mesh.samples import measures

pytestmark = pytest.mark.slow

VERSIONS = [(1.0, 0), (2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]


@pytest.fixture
def gmsh():
    """Two boxes of volumes 1 and 2, which share a unit square."""
    peer_package("gmsh")
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.6)
    occ = gmsh.model.occ
    occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, occ.addBox(1, 0, 0, 2, 1, 1))])
    occ.synchronize()
    gmsh.model.mesh.generate(3)
    yield gmsh
    gmsh.finalize()


def add_overlapping_groups(gmsh):
    [(_, wall)] = gmsh.model.getEntitiesInBoundingBox(0.9, -1, -1, 1.1, 2, 2, dim=2)
    gmsh.model.addPhysicalGroup(3, [1, 2], 5, "cell")
    gmsh.model.addPhysicalGroup(3, [1], 6)
    gmsh.model.addPhysicalGroup(2, [wall], 7, "wall")


def written(gmsh, path, version=4.1, binary=0, **options):
    for name, value in {"MshFileVersion": version, "Binary": binary, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return read_mesh(path)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("version", "binary"), VERSIONS)
def test_overlapping_groups_at_any_order(gmsh, tmp_path, version, binary, order):
    vertices = len(gmsh.model.mesh.getNodes()[0])
    add_overlapping_groups(gmsh)
    gmsh.model.mesh.setOrder(order)
    mesh = written(
        gmsh, tmp_path / "a.msh", version, binary, SaveParametric=version > 1 and order == 2
    )
    cell, wall = ("5", "7") if version == 1 else ("cell", "wall")
    assert measures(mesh) == pytest.approx({cell: 3, "6": 1, wall: 1})
    assert len(mesh.points) == vertices


@pytest.mark.parametrize(("version", "binary"), VERSIONS)
def test_without_groups_the_entities_are_the_tags(gmsh, tmp_path, version, binary):
    mesh = written(gmsh, tmp_path / "a.msh", version, binary)
    assert measures(mesh, ["cells"]) == pytest.approx({"1": 1, "2": 2})


@pytest.mark.parametrize(("version", "binary"), VERSIONS[1:])
def test_save_all(gmsh, tmp_path, version, binary):
    add_overlapping_groups(gmsh)
    mesh = written(gmsh, tmp_path / "a.msh", version, binary, SaveAll=1)
    expected = {"cell": 3, "6": 1} if version >= 4 else {"1": 1, "2": 2}
    assert measures(mesh, ["cells"]) == pytest.approx(expected)


@pytest.mark.parametrize(("version", "binary"), VERSIONS[1:])
def test_a_partitioned_mesh_keeps_its_groups(gmsh, tmp_path, version, binary):
    add_overlapping_groups(gmsh)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    found = measures(written(gmsh, tmp_path / "a.msh", version, binary))
    assert [found[label] for label in ("cell", "6", "wall")] == pytest.approx([3, 1, 1])


@pytest.mark.parametrize(
    ("suffix", "binary"), [("inp", 0), ("vtk", 0), ("vtk", 1), ("mesh", 0), ("bdf", 0)]
)
def test_other_volume_formats(gmsh, tmp_path, suffix, binary):
    for tag in (1, 2):
        gmsh.model.addPhysicalGroup(3, [tag], tag)
    mesh = written(gmsh, tmp_path / f"a.{suffix}", binary=binary)
    assert len(mesh.cells) == len(gmsh.model.mesh.getElementsByType(4)[0])
    assert topology.simplex_measures(mesh.points, mesh.cells).sum() == pytest.approx(3)
    assert {round(volume, 4) for volume in measures(mesh, ["cells"]).values()} == {1, 2}


@pytest.mark.parametrize(("suffix", "binary"), [("stl", 0), ("stl", 1), ("off", 0)])
def test_surface_formats(gmsh, tmp_path, suffix, binary):
    mesh = written(gmsh, tmp_path / f"a.{suffix}", binary=binary)
    assert topology.simplex_measures(mesh.points, mesh.cells).sum() == pytest.approx(15)


@pytest.mark.parametrize("suffix", ["msh", "inp", "vtk"])
def test_hexahedra_are_refused(gmsh, tmp_path, suffix):
    gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", 2)
    gmsh.model.mesh.refine()
    with pytest.raises(InputError, match="hexahedra are not supported"):
        written(gmsh, tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(("version", "binary"), VERSIONS[1:])
def test_partitions_in_files_of_their_own_are_joined_or_missed(gmsh, tmp_path, version, binary):
    add_overlapping_groups(gmsh)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
    gmsh.model.mesh.partition(3)
    whole = written(gmsh, tmp_path / "a.msh", version, binary)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
    gmsh.write(str(tmp_path / "a.msh"))
    joined = read_mesh(tmp_path / "a_2.msh")
    assert (joined.points.shape, joined.cells.shape) == (whole.points.shape, whole.cells.shape)
    assert measures(joined) == pytest.approx({"cell": 3, "6": 1, "wall": 1})
    for lost in ("a_3.msh", "a_2.msh"):
        (tmp_path / lost).unlink()
        with pytest.warns(MeshratesWarning, match="all the partitions"):
            read_mesh(tmp_path / "a_1.msh")


def test_a_volume_in_no_physical_group_is_missed(gmsh, tmp_path):
    gmsh.model.addPhysicalGroup(3, [1], 6)
    with pytest.warns(MeshratesWarning, match="no cells for volume 2 of"):
        written(gmsh, tmp_path / "a.msh")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("suffix", "fields"), [("mesh", 0), ("med", 0), ("bdf", 0), ("bdf", 1), ("bdf", 2)]
)
def test_medit_med_and_nastran(gmsh, tmp_path, suffix, fields, order):
    for tag in (1, 2):
        gmsh.model.addPhysicalGroup(3, [tag], tag, str(tag))
    gmsh.model.mesh.setOrder(order)
    mesh = written(gmsh, tmp_path / f"a.{suffix}", BdfFieldFormat=fields)
    assert measures(mesh) == pytest.approx({"1": 1, "2": 2})
