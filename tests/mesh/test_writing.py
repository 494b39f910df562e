import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

from meshrates import InputError, Mesh, read_mesh
from meshrates.mesh import topology
from meshrates.mesh.mesh import Group
from meshrates.mesh.writing import write_mesh
from tests.helpers import peer_package


def overlapping_groups(dimension):
    points = np.random.default_rng(1).random((30, dimension)) * 1e-6
    cells = Delaunay(points).simplices
    facets, every = topology.facets(cells)[0], np.arange(len(cells))
    groups = [
        Group("cells", every[::2], 0),
        Group("cells", every[::3], 7, 'a <b> & "µ"'),
        Group("cells", every[:5], None, "unnumbered"),
        Group("facets", facets[:9], 7, "wall"),
        Group("facets", facets[5:20], 8),
        Group("vertices", np.array([3, 4]), 1, "tips"),
    ]
    return read_mesh(Mesh(points, cells, groups=groups))


def by_label(mesh):
    return {(group.kind, group.label): group.members.tolist() for group in mesh.groups}


@pytest.mark.parametrize("suffix", [".msh", ".vtu"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kept", [slice(None), slice(0), slice(3, 5)])
def test_a_written_mesh_reads_back_with_its_groups(tmp_path, suffix, dimension, kept):
    whole = overlapping_groups(dimension)
    mesh = Mesh(whole.points, whole.cells, groups=whole.groups[kept])
    write_mesh(mesh, tmp_path / f"a{suffix}")
    back = read_mesh(tmp_path / f"a{suffix}")
    assert back.sha256() == mesh.sha256()
    assert by_label(back) == by_label(mesh)
    assert {g.tag for g in back.groups} >= {g.tag for g in mesh.groups} - {None}


def test_gmsh_and_meshio_read_what_is_written(tmp_path):
    peer_package("gmsh")
    import gmsh

    mesh = overlapping_groups(3)
    for name in ("a.msh", "a.vtu"):
        write_mesh(mesh, tmp_path / name)
    assert np.array_equal(meshio.read(tmp_path / "a.vtu").cells_dict["tetra"], mesh.cells)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.open(str(tmp_path / "a.msh"))
        entities = gmsh.model.getEntitiesForPhysicalGroup(3, 7)
        count = sum(len(gmsh.model.mesh.getElementsByType(4, tag)[0]) for tag in entities)
        assert count == len(mesh.cells[::3])
        assert gmsh.model.getPhysicalName(2, 7) == "wall"
    finally:
        gmsh.finalize()


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.msh or \.vtu"):
        write_mesh(overlapping_groups(2), tmp_path / "a.stl")
