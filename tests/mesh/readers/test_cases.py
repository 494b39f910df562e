"""Files that were once misread or refused, and others of their kinds, against known values."""

import shutil

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial import Delaunay

from meshrates.mesh import topology
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.support.errors import InputError, MeshratesWarning
from tests.helpers import FIXTURES, run_cli
from tests.mesh import samples
from tests.mesh.samples import BOX, CELLS, POINTS, TAGS, WALL, measures, members

pytestmark = pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")

CASES = FIXTURES / "cases/meshes"
SQUARE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\n"
HALVES = {"1": [*range(24)], "2": [*range(24, 48)]}
TWO_CELLS, TWO_BOXES, SLANT = {"1": 1 / 6, "2": 1 / 3}, {"nucleus": 1, "cytosol": 2}, 3**0.5 / 2


def measure(mesh):
    return topology.simplex_measures(mesh.points, mesh.cells).sum()


@pytest.mark.parametrize(
    ("name", "vertices", "total", "regions"),
    [
        ("cell_split_1.msh", 23, 3, {**TWO_BOXES, "membrane": 14}),
        ("cell_split_2.msh", 23, 3, {**TWO_BOXES, "membrane": 14}),
        ("local_frame.bdf", 5, 2 / 3, {"1": 1 / 6, "2": 1 / 2}),
        ("far_from_origin.mesh", 661, 0.111545, {}),
        ("zero_length_edge.off", 4, 1.5 + SLANT, {}),
        ("netgen_current.vol", 28, 3, {**TWO_BOXES, "envelope": 1}),
        ("count_on_keyword_line.mesh", 5, 0.5, TWO_CELLS),
        ("dolfin_mesh.h5", 5, 0.5, {**TWO_CELLS, "10": SLANT}),
        ("two_boxes.med", 313, 3, {**TWO_BOXES, "envelope": 1}),
        ("node_elem.mat", 5, 0.5, {**TWO_CELLS, "7": SLANT, "8": 0.5}),
        ("updown_omitted.mphtxt", 5, 0.5, {**TWO_CELLS, "7": SLANT, "8": 0.5}),
        ("fenics_pair/mesh.xdmf", 5, 0.5, {**TWO_CELLS, "5": SLANT}),
        ("quads.obj", 6, 2, {"Cell": 2}),
    ],
)
def test_the_right_values(name, vertices, total, regions):
    mesh = read_mesh(CASES / name)
    assert (len(mesh.points), measure(mesh)) == (vertices, pytest.approx(total, rel=5e-6))
    assert {label: measures(mesh)[label] for label in regions} == pytest.approx(regions)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("cell_split_2.msh", "only partition 2 of 2"),
        ("only_surface_tagged.msh", "volumes 1 and 2 .* Physical Volume"),
        ("unfragmented.msh", r"overlap near \(1\.\d+, 1\.\d+, 1\.\d+\)"),
    ],
)
def test_a_mesh_that_is_not_the_whole_truth_has_a_warning_and_a_note(name, warning, tmp_path):
    with pytest.warns(MeshratesWarning, match=warning) as caught:
        mesh = read_mesh(shutil.copy(CASES / name, tmp_path))
    assert mesh.notes[0] in str(caught[0].message)


def test_a_damaged_first_row_of_tags_is_no_heading(tmp_path):
    with pytest.raises(InputError, match=r"tags_first_row\.txt: line 1 is 'n/a,1'"):
        read_mesh(CASES / "tags_first_row.xml")
    (tmp_path / "tags_first_row.txt").write_text("vertex subdomain\n0 1\n1 2\n")
    mesh = read_mesh(shutil.copy(CASES / "tags_first_row.xml", tmp_path))
    assert members(mesh, "vertices") == {"1": [0], "2": [1]}


def test_partitions_of_different_meshes_are_not_joined(tmp_path):
    text = (CASES / "cell_split_2.msh").read_text()
    (tmp_path / "cell_split_2.msh").write_text(text.replace("\n1 0 0\n", "\n1.1 0 0\n"))
    with pytest.raises(InputError, match="of different meshes"):
        read_mesh(shutil.copy(CASES / "cell_split_1.msh", tmp_path))


def test_single_precision_far_from_the_origin_has_a_warning():
    with pytest.warns(MeshratesWarning, match="Single precision rounded"):
        read_mesh(meshio.Mesh((POINTS + 1e5).astype(np.float32), {"tetra": CELLS}))


def test_nastran_frames_of_each_kind_nest(tmp_path):
    (tmp_path / "frames.bdf").write_text(
        "CORD2R  1               10.     0.      0.      10.     0.      1.      +A\n"
        "+A      10.     1.      0.\n"  # its x axis is the basic y axis
        "CORD2C,2,1,0.,0.,0.,0.,0.,1.,+B\n+B,1.,0.,0.\nCORD2S,3,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n"
    )
    (tmp_path / "a.bdf").write_text(
        "INCLUDE 'frames.bdf'\nGRDSET,,1\nGRID,1,0,0.,0.,0.\nGRID,2,,1.,0.,0.\n"
        "GRID,3,2,2.,90.,5.-1\n"
        f"GRID*   {4:16}{3:16}{2.0:16}{60.0:16}\n*       {90.0:16}\nCTETRA,1,1,1,2,3,4\n"
    )
    expected = [[0, 0, 0], [10, 1, 0], [8, 0, 0.5], [0, 3**0.5, 1]]
    np.testing.assert_allclose(read_mesh(tmp_path / "a.bdf").points, expected, atol=1e-14)


def test_the_tag_files_that_meshio_writes_beside_a_dolfin_mesh(tmp_path):
    data = {"gmsh:geometrical": [TAGS + 10], "gmsh:physical": [TAGS], "size": [TAGS / 3]}
    meshio.write(tmp_path / "a.xml", meshio.Mesh(POINTS, {"tetra": CELLS}, cell_data=data))
    (tmp_path / "a_fine.xml").write_text(samples.dolfin_mesh())
    (tmp_path / "a_fine_physical_region.xml").write_text(samples.mesh_function(3, TAGS[1:]))
    found = members(read_mesh(tmp_path / "a.xml"), "cells")
    assert found == HALVES | {f"gmsh:geometrical=1{tag}": HALVES[tag] for tag in HALVES}

    (tmp_path / "a_old.xml").write_text(samples.mesh_function(3, TAGS[1:]))
    with pytest.warns(MeshratesWarning, match=r"Ignored a_old\.xml.* tags for 47 cells"):
        read_mesh(tmp_path / "a.xml")


def test_xdmf_tag_files_are_known_by_their_elements(tmp_path):
    def write(name, points, kind, rows, tags=None):
        data = {} if tags is None else {"name_to_read": [tags]}
        mesh = meshio.Mesh(points, {kind: rows}, cell_data=data)
        meshio.write(tmp_path / f"{name}.xdmf", mesh, data_format="XML")

    used, renumbered = np.unique(WALL, return_inverse=True)
    write("mesh", POINTS, "tetra", CELLS)
    write("cf", POINTS, "tetra", CELLS[::-1, ::-1], TAGS[::-1])
    write("wall", POINTS[used], "triangle", renumbered.reshape(-1, 3), np.full(8, 5))
    write("another_mesh", POINTS + 0.01, "triangle", WALL, np.full(8, 6))
    write("not_facets", POINTS, "triangle", [[0, 2, 26]], [7])
    (tmp_path / "broken.xdmf").write_text("<Xdmf>")
    mesh = read_mesh(tmp_path / "mesh.xdmf")
    assert (mesh.sha256(), members(mesh, "cells")) == (BOX.sha256(), HALVES)
    assert members(mesh, "facets") == {"5": sorted(WALL.tolist())}
    assert {path.stem for path in source_files(mesh)} == {"mesh", "cf", "wall"}


def test_dolfin_hdf5_with_unset_values_and_a_measurement(tmp_path):
    facets = topology.facets(CELLS)[0]
    marks = np.where(POINTS[facets, 0].max(axis=1) == 0, 2**64 - 1, 0).astype(np.uint64)
    marks[topology.find_rows(facets, WALL)] = 5
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["mesh/coordinates"], file["mesh/topology"] = POINTS, CELLS
        for name, rows, values in (
            ("boundaries", facets, marks),
            ("curvature", CELLS, TAGS / 3),
            ("mesh/domain_3", np.sort(CELLS)[::-1], TAGS[::-1]),
        ):
            file[f"{name}/topology"], file[f"{name}/values"] = rows, values
    mesh = read_mesh(tmp_path / "a.h5")
    assert members(mesh, "cells") == HALVES
    assert members(mesh, "facets") == {"5": sorted(WALL.tolist())}


def test_matlab_quadrilaterals_and_labels_of_their_own(tmp_path):
    vertices = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 2], [1, 0, 2]]
    faces = [[1, 2, 3, 4], [1, 2, 6, 5]]
    savemat(tmp_path / "a.mat", {"Vertices": vertices, "Faces": faces, "labels": [7, 8]})
    assert measures(read_mesh(tmp_path / "a.mat")) == pytest.approx({"7": 1, "8": 2})


@pytest.mark.parametrize(
    ("points", "cells", "tags"),
    [("P", "tri", "labels"), ("pnt", "tet", "tissue"), ("node", "elem", "elemprop")],
)
def test_matlab_tetrahedra_under_the_names_of_other_tools(tmp_path, points, cells, tags):
    savemat(tmp_path / "a.mat", {points: POINTS, cells: CELLS + 1, tags: TAGS})
    mesh = read_mesh(tmp_path / "a.mat")
    assert mesh.sha256() == read_mesh(BOX).sha256() and members(mesh, "cells") == HALVES
    assert not members(mesh, "facets")


def numbered(table):
    return np.column_stack([1 + np.arange(len(table)), table])


@pytest.mark.parametrize(
    "tables",
    [
        {"node": numbered(POINTS), "elem": numbered(CELLS + 1)},
        {"nodes": numbered(POINTS), "elements": CELLS + 1},
        {"P": POINTS.T, "T": numbered(CELLS + 1).T},
        {**dict(zip("xyz", POINTS.T, strict=True)), "tet": CELLS + 1},
        {"V": POINTS, "F": CELLS + 1},
    ],
)
def test_matlab_row_numbers_separate_axes_and_tetrahedra_named_as_faces(tmp_path, tables):
    savemat(tmp_path / "a.mat", tables)
    mesh = read_mesh(tmp_path / "a.mat")
    assert mesh.sha256() == read_mesh(BOX).sha256() and not mesh.groups


def test_matlab_row_numbers_in_the_plane_and_a_strip_that_has_none(tmp_path):
    points, cells = np.array([[0, 0], [2, 0], [0, 1], [2, 1]]), np.array([[1, 2, 3], [2, 3, 4]])
    for tables in [(numbered(points), numbered(cells)), (points, np.c_[cells, [7, 7]])]:
        savemat(tmp_path / "a.mat", dict(zip(("nodes", "elements"), tables, strict=True)))
        assert measure(read_mesh(tmp_path / "a.mat")) == pytest.approx(2)


def test_matlab_row_numbers_that_may_be_coordinates_are_told(tmp_path):
    points = np.random.default_rng(0).random((9, 2))
    savemat(tmp_path / "a.mat", {"V": numbered(points), "F": Delaunay(points).simplices + 1})
    with pytest.warns(MeshratesWarning, match="If that column numbers the points"):
        read_mesh(tmp_path / "a.mat")


def test_matlab_tables_of_other_shapes_are_told_what_is_expected(tmp_path):
    savemat(tmp_path / "a.mat", {"nodes": np.c_[POINTS, POINTS], "elements": CELLS + 1})
    with pytest.raises(InputError, match=r"nodes \(27 by 6\) .* 2 or 3 coordinates"):
        read_mesh(tmp_path / "a.mat")


def test_matlab_tags_of_vertices(tmp_path):
    savemat(tmp_path / "a.mat", {"p": POINTS, "t": CELLS + 1, "region": 1.0 + (np.arange(27) > 8)})
    found = members(read_mesh(tmp_path / "a.mat"), "vertices")
    assert found == {"1": [*range(9)], "2": [*range(9, 27)]}


def test_a_second_matlab_mesh_is_told(tmp_path):
    cell, nucleus = ({"node": POINTS * scale, "elem": CELLS + 1} for scale in (1, 0.5))
    savemat(tmp_path / "a.mat", {"cell": cell, "nucleus": nucleus})
    with pytest.warns(MeshratesWarning, match="another mesh, in nucleus"):
        assert measure(read_mesh(tmp_path / "a.mat")) == pytest.approx(measure(BOX))


def test_a_bare_obj_group_ends_the_last_one(tmp_path):
    (tmp_path / "a.obj").write_text(f"{SQUARE}g top\nf 1 2 3\ng\nf 2 4 3\n")
    assert measures(read_mesh(tmp_path / "a.obj")) == {"top": 0.5}


@pytest.mark.parametrize("row", ["f2 4 3", "2 4 3", "v-1 0 0", "-.5 0 0"])
def test_a_damaged_obj_row_is_not_dropped(tmp_path, row):
    (tmp_path / "a.obj").write_text(f"{SQUARE}{row}\nf 1 2 3\n")
    with pytest.raises(InputError, match=f"the line '{row}'"):
        read_mesh(tmp_path / "a.obj")


def test_a_known_hdf5_format_is_named_though_an_xdmf_file_lies_beside_it(tmp_path):
    h5py.File(tmp_path / "a.cgns", "w").close()
    (tmp_path / "a.xdmf").touch()
    with pytest.raises(InputError, match="CGNS is not read"):
        read_mesh(tmp_path / "a.cgns")


def test_a_vtk_pixel_lists_its_corners_row_by_row(tmp_path):
    (tmp_path / "a.vtk").write_text(
        "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n"
        "0 0 0 2 0 0 0 1 0 2 1 0\nCELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n8\n"
    )
    assert measure(read_mesh(tmp_path / "a.vtk")) == 2


def test_mcell_objects_are_placed_and_bring_their_regions(tmp_path):
    (tmp_path / "geometry.mdl").write_text(
        """/* a /* nested */ comment { */
        tent POLYGON_LIST {
          VERTEX_LIST { [0, 0, 0] [1, 0, 0] [0, 1e0, 0] [0, 0, 1] }  // [9, 9, 9]
          ELEMENT_CONNECTIONS { [0, 2, 1] [0, 1, 3] [0, 3, 2] [1, 2, 3] }
          DEFINE_SURFACE_REGIONS {
            upright { ELEMENT_LIST = [0 TO 1, 2] SURFACE_CLASS = sticky }
            door { EXCLUDE_REGION = upright }
          }
          REMOVE_ELEMENTS { INCLUDE_ELEMENTS = [0] }
        }
        DEFINE_SURFACE_REGIONS { tent[side] { INCLUDE_ELEMENTS = [1] } }"""
    )
    (tmp_path / "main.mdl").write_text(
        """ITERATIONS = 10  INCLUDE_FILE = "geometry.mdl"
        INSTANTIATE Scene OBJECT {
          small OBJECT tent {}
          large OBJECT tent { TRANSLATE = [2, 0, 0] SCALE = 2 }
          start RELEASE_SITE { SHAPE = Scene.small MOLECULE = a }
        }"""
    )
    regions = {"upright": 1, "door": SLANT, "side": 0.5}
    alone = read_mesh(tmp_path / "geometry.mdl")
    assert measures(alone) == pytest.approx({"tent": 1 + SLANT, **regions})
    scene = read_mesh(tmp_path / "main.mdl")
    assert scene.points[4:, 0].tolist() == [4, 6, 4, 4]
    assert measures(scene)["large.door"] == pytest.approx(4 * SLANT)
    assert measure(scene) == pytest.approx(5 * (1 + SLANT))


def test_an_mcell_copy_of_nothing_is_told_but_not_one_of_a_release_site(tmp_path):
    (tmp_path / "a.mdl").write_text(
        """sheet POLYGON_LIST {
          VERTEX_LIST { [0, 0, 0] [1, 0, 0] [0, 1, 0] } ELEMENT_CONNECTIONS { [0, 1, 2] }
        }
        puff SPHERICAL_RELEASE_SITE { MOLECULE = a }
        INSTANTIATE Scene OBJECT { a OBJECT sheet {} b OBJECT shete {} c OBJECT puff {} }"""
    )
    with pytest.warns(MeshratesWarning, match="copies of 'shete': not defined"):
        assert measures(read_mesh(tmp_path / "a.mdl")) == {"a": 0.5}


def test_a_misspelt_nastran_cell_is_told_but_no_other_card(tmp_path):
    grids = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,0.,1.,0.\nGRID,4,,0.,0.,1.\n"
    text = f"{grids}GRID,5,,1.,1.,1.\nCTETRA,1,1,1,2,3,4\nSPC1,1,123,1,2,3,4\nPSOLID,1,1\n"
    (tmp_path / "a.bdf").write_text(text)
    assert measure(read_mesh(tmp_path / "a.bdf")) == pytest.approx(1 / 6)
    (tmp_path / "a.bdf").write_text(f"{text}CTETAR,2,1,2,3,4,5\n")
    with pytest.warns(MeshratesWarning, match="1 element of the unknown type 'CTETAR'. If CTETRA"):
        read_mesh(tmp_path / "a.bdf")


def test_med_fields_give_tags_where_no_families_do(tmp_path):
    data = {"region": [TAGS], "pressure": [np.linspace(0, 1, len(CELLS))]}
    meshio.write_points_cells(tmp_path / "a.med", POINTS, [("tetra", CELLS)], cell_data=data)
    assert members(read_mesh(tmp_path / "a.med"), "cells") == HALVES
    data["cell_tags"] = [np.full(len(CELLS), -1)]
    meshio.write_points_cells(tmp_path / "a.med", POINTS, [("tetra", CELLS)], cell_data=data)
    mesh = read_mesh(tmp_path / "a.med")
    assert members(mesh, "cells") == {"1": [*range(48)]} and "not from 'region'" in mesh.notes[0]


@pytest.mark.parametrize("nodes", [8, 9])
def test_medit_quadrilaterals_of_an_order_that_is_not_named(tmp_path, nodes):
    points = [(0, 0), (4, 0), (4, 2), (0, 2), (2, 0), (4, 1), (2, 2), (0, 1), (2, 1)][:nodes]
    rows = "".join(f"{x} {y} 0\n" for x, y in points)
    cell = " ".join(map(str, range(1, nodes + 1)))
    text = f"Dimension 2\nVertices\n{nodes}\n{rows}Quadrilaterals\n1\n{cell} 5\nEnd\n"
    (tmp_path / "a.mesh").write_text(f"MeshVersionFormatted 2\n{text}")
    assert measures(read_mesh(tmp_path / "a.mesh")) == {"5": 8}


def test_hdf5_files_that_are_no_mesh_get_a_true_remedy(tmp_path):
    with pytest.raises(InputError, match=r"only the arrays of mf\.xdmf"):
        read_mesh(CASES / "fenics_pair/mf.h5")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["connect1"] = CELLS
    with pytest.raises(InputError, match="Exodus II"):
        read_mesh(tmp_path / "a.h5")


@pytest.mark.slow
def test_a_result_of_ours_is_named_as_such(tmp_path):
    (tmp_path / "a.toml").write_text(
        f'[mesh]\nfile = "{(CASES / "quads.obj").as_posix()}"\nunit = "um"\n[time]\nend = "1 s"\n'
        '[species.A]\ndiffusion = "1 um^2/s"\ninitial = 5\n'
    )
    run_cli("simulate", tmp_path / "a.toml", "-o", tmp_path / "run.h5")
    with pytest.raises(InputError, match="a result of `meshrates simulate`"):
        read_mesh(tmp_path / "run.h5")
