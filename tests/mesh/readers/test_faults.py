"""One small file for each way in which a format trips a reader."""

import base64
import gzip
import json
import struct

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import savemat

from meshrates.mesh import topology
from meshrates.mesh.readers import fallback, read_mesh
from meshrates.mesh.readers.parsing import raw
from meshrates.support.containers import limits
from meshrates.support.errors import InputError, MeshratesWarning
from tests.mesh import samples
from tests.mesh.samples import (
    BOX,
    CELLS,
    FACES,
    POINTS,
    SAMPLES,
    TAGS,
    VERTICES,
    WALL,
    lines,
    members,
)

LEFT, RIGHT = [*range(24)], [*range(24, 48)]
TETRAHEDRON = "*Node\n1,0,0,0\n2,1\n3,,1,0\n4,0,0,1\n*Element,type=C3D4,elset=Set-1\n7,1,2,3,4\n"


@pytest.fixture
def read(tmp_path):
    """Write the files, and read the first."""

    def write_and_read(name, content, **beside):
        for file, data in {name: content, **beside}.items():
            (tmp_path / file).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_mesh(tmp_path / name)

    return write_and_read


def test_gmsh_without_physical_groups_has_its_entities_as_tags(read):
    for text in (samples.gmsh22(physical=0 * TAGS), samples.gmsh41(groups=([], [], []), names="")):
        mesh = read("a.msh", text)
        assert members(mesh, "cells") == {"11": LEFT, "12": RIGHT}
        assert "elementary" in mesh.notes[0]


def test_gmsh_tag_zero_can_be_a_region(read):
    mesh = read("a.msh", samples.gmsh22(physical=TAGS - 1, names=""))
    assert members(mesh, "cells") == {"0": LEFT, "1": RIGHT}


def test_gmsh_overlapping_groups_count_each_cell_once(read):
    again = lines(samples.counting(CELLS, 200), samples.same(CELLS, 4, 2, 9, 9), 3 * CELLS + 3)
    for text in (samples.gmsh22(extra=again), samples.gmsh41(groups=([1], [9, 1], [-2, 9]))):
        mesh = read("a.msh", text)
        assert mesh.sha256() == BOX.sha256()
        assert members(mesh, "cells") == {"left": LEFT, "right half": RIGHT, "9": LEFT + RIGHT}


def test_gmsh_save_all_keeps_cells_that_are_in_no_group(read):
    mesh = read("a.msh", samples.gmsh41(groups=([], [1], [])))
    assert (mesh.sha256(), members(mesh, "cells")) == (BOX.sha256(), {"left": LEFT})


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_names_with_accents(read, encoding):
    for name, text in (("a.msh", samples.gmsh22()), ("a.inp", samples.abaqus(None))):
        mesh = read(name, text.replace("right half", "côté droit").encode(encoding))
        assert members(mesh, "cells")["côté droit"] == RIGHT
    mesh = read("a.mphtxt", samples.comsol().replace("half #2", "côté #2").encode(encoding))
    assert members(mesh, "cells")["côté #2"] == RIGHT


def test_dolfin_takes_a_wrapped_collection_and_leaves_other_neighbours_alone(read):
    wrapped = f"<dolfin><mesh_function>{samples.wall_collection()}</mesh_function></dolfin>"
    beside = {"a_facet_region.xml": wrapped, "a_fine.xml": "<dolfin/>", "a.txt": "My notes.\n"}
    mesh = read("a.xml", samples.dolfin_mesh(), **beside)
    assert members(mesh, "facets") == {"5": sorted(WALL.tolist())}
    assert mesh.notes == ("Took the facet tags from a_facet_region.xml.",)


@pytest.mark.parametrize(
    "row", ["{},{}.0\n", "{:.18e},{:.18e}\n", ";{};{},0\n", "{};{}\r\n", '"{}", "{}"\n\n']
)
def test_stochss_subdomains_in_any_order(read, row):
    text = "".join(row.format(k, 1 + (k < 9)) for k in reversed(range(27)))
    mesh = read("a_mesh.xml", samples.dolfin_mesh(), **{"a_subdomains.txt": text})
    assert members(mesh, "vertices") == {"2": [*range(9)], "1": [*range(9, 27)]}


def test_a_stochss_domain_labels_only_the_mesh_that_it_was_made_from(read):
    def domain(points):
        particles = [
            {"point": point, "type": int(k == 3)} for k, point in enumerate(points.tolist())
        ]
        return {
            "a.domn": json.dumps({"particles": particles, "types": [{"typeID": 1, "name": "tip"}]})
        }

    assert members(read("a.xml", samples.dolfin_mesh(), **domain(POINTS)), "vertices")["tip"] == [3]
    assert not read("a.xml", samples.dolfin_mesh(), **domain(POINTS[::-1])).groups


def test_abaqus_parts_reuse_numbers_and_are_placed_by_their_instances(read):
    mesh = read(
        "a.inp",
        f"*Part,name=A\n{TETRAHEDRON}*End Part\n"
        f"*Part,name=B\n{TETRAHEDRON.replace('4,0,0,1', '4,0,0,2')}*End Part\n"
        "*Assembly,name=all\n*Instance,name=A-1,part=a\n*End Instance\n"
        "*Instance,name=B-1,part=B\n5,0,0\n0,0,0,0,0,1,90\n*End Instance\n"
        "*Elset,elset=_top,internal,instance=B-1\n7,\n*Surface,type=ELEMENT,name=lid\n_top,S3\n"
        "*Nset,nset=tips\nA-1.4,B-1.4\n*End Assembly\n",
    )
    turned = [[0, 5, 0], [0, 6, 0], [-1, 5, 0], [0, 5, 2]]
    np.testing.assert_allclose(mesh.points[4:], turned, atol=1e-14)
    assert members(mesh, "cells") == {"A-1": [0], "A-1.Set-1": [0], "B-1": [1], "B-1.Set-1": [1]}
    assert members(mesh, "facets") == {"lid": [[5, 6, 7]]}
    assert members(mesh, "vertices") == {"tips": [3, 7]}


def test_abaqus_includes_and_second_order_elements_over_two_lines(read):
    nodes = TETRAHEDRON.partition("*Element")[0] + "".join(f"{k},9,9,{k}\n" for k in range(5, 11))
    deck = "*INCLUDE, INPUT=nodes.inp\n*ELEMENT,TYPE=C3D10M\n1,1,2,3,4,5,6,\n7,8,9,10\n"
    assert read("a.inp", deck, **{"nodes.inp": nodes}).cells.tolist() == [[0, 1, 2, 3]]


def test_abaqus_plane_elements(read):
    mesh = read("a.inp", "*node\n1,0.,0.\n2,1.D0,0\n3,0,1\n*element,type=CPE3\n1,1,2,3\n")
    assert mesh.points.tolist() == [[0, 0], [1, 0], [0, 1]]


def test_abaqus_second_order_segments_tag_facets(read):
    nodes = "*node\n1,0,0\n2,1,0\n3,0,1\n4,.5,0\n5,.5,.5\n6,0,.5\n"
    elements = "*element,type=CPS6\n1,1,2,3,4,5,6\n*element,type=T3D3,elset=wall\n2,2,5,3\n"
    (wall,) = read("a.inp", nodes + elements).groups
    assert (wall.kind, wall.name, wall.members.tolist()) == ("facets", "wall", [[1, 2]])


def test_abaqus_membrane_is_matched_by_coordinates(read):
    membrane = "*NODE\n1,0,0,1.0000001\n2,0,1,0\n3,1,0,0\n*ELEMENT,TYPE=STRI3,ELSET=ER\n1,1,2,3\n"
    mesh = read("tets.inp", TETRAHEDRON, **{"tris.inp": membrane})
    assert members(mesh, "facets") == {"ER": [[1, 2, 3]]}
    assert "tris.inp" in mesh.notes[0]


def test_comsol_warns_that_it_reads_one_of_several_meshes(read):
    text = samples.comsol()
    with pytest.warns(MeshratesWarning, match="holds 2 meshes"):
        assert read("a.mphtxt", text + text[text.index("0 0 1\n4 Mesh") :]).sha256() == BOX.sha256()


def test_tetgen_from_zero_with_ten_nodes_and_a_fractional_region(read):
    nodes = f"27 3 1 1\n{lines(range(27), POINTS, POINTS[:, 0], 1 * (np.arange(27) == 4))}"
    cells = f"48 10 1\n{lines(range(48), CELLS, np.zeros((48, 6), int), TAGS / 2)}"
    mesh = read("a.1.ele", cells, **{"a.1.node": nodes})
    assert mesh.sha256() == BOX.sha256()
    assert members(mesh, "cells") == {"0.5": LEFT, "1": RIGHT}
    assert members(mesh, "vertices") == {"1": [4]}


@pytest.mark.parametrize(
    ("variables", "clean"),
    [
        ({"p": POINTS.T, "t": CELLS.T + 1.0}, BOX),
        ({"p": POINTS, "t": CELLS + 1}, BOX),
        ({"grid": {"P": POINTS.T, "T": np.vstack([CELLS.T + 1, np.ones((7, 48))])}}, BOX),
        ({"node": np.c_[POINTS, POINTS[:, 0]], "elem": np.c_[CELLS + 1, TAGS]}, BOX),
        ({"mesh": {"Nodes": POINTS.T, "Elements": CELLS.T + 1}, "t": np.arange(4.0)}, BOX),
        ({"Points": POINTS, "ConnectivityList": CELLS + 1}, BOX),
        ({"p": POINTS.T, "t": CELLS + 1}, BOX),
        ({"points": POINTS, "cells": CELLS.astype(np.uint8)}, BOX),
        ({"V": POINTS, "T": CELLS + 1, "F": WALL + 1}, BOX),
        ({"fv": {"vertices": VERTICES, "faces": FACES + 1}}, samples.SURFACE),
        ({"node": VERTICES, "face": np.c_[FACES + 1, np.ones(20)]}, samples.SURFACE),
        ({"P": VERTICES.T, "T": np.vstack([FACES.T + 1, np.full(20, 2)])}, samples.SURFACE),
    ],
)
def test_matlab_layouts(tmp_path, variables, clean):
    savemat(tmp_path / "a.mat", variables)
    assert read_mesh(tmp_path / "a.mat").sha256() == clean.sha256()


def test_matlab_boundary_segments_and_voxel_labels(tmp_path):
    pde = {"P": [[0, 1, 0], [0, 0, 1]], "T": np.c_[[1, 2, 3, 4]], "E": np.c_[[2, 3, 0, 1, 6, 4, 0]]}
    savemat(tmp_path / "a.mat", {"umod": {"pde": pde, "sd": [1, 2, 2]}})
    mesh = read_mesh(tmp_path / "a.mat")
    found = [members(mesh, kind) for kind in ("cells", "facets", "vertices")]
    assert found == [{"4": [0]}, {"6": [[1, 2]]}, {"1": [0], "2": [1, 2]}]


def test_the_parts_of_a_parallel_vtu_are_joined(read, tmp_path):
    for tag in (1, 2):
        data = {"rank": [np.full(24, 2 - tag)], "subdomains": [np.full(24, tag)]}
        part = meshio.Mesh(POINTS, {"tetra": CELLS[tag == TAGS]}, cell_data=data)
        meshio.write(tmp_path / f"{tag}.vtu", part)
    pieces = '<PUnstructuredGrid><Piece Source="1.vtu"/><Piece Source="2.vtu"/></PUnstructuredGrid>'
    mesh = read("a.pvtu", f'<VTKFile type="PUnstructuredGrid">{pieces}</VTKFile>')
    assert mesh.sha256() == BOX.sha256()
    assert members(mesh, "cells") == {"1": LEFT, "2": RIGHT, "rank=1": LEFT, "rank=0": RIGHT}


def test_vtk_triangle_strips(read):
    mesh = read(
        "a.vtk",
        "# vtk DataFile Version 2.0\nASCII art\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n"
        "0 0 0 0 1 0 1 0 0 1 1 0 2 0 0\nTRIANGLE_STRIPS 2 9\n4 0 1 2 3\n3 2 3 4\n"
        "CELL_DATA 2\nSCALARS part int 1\nLOOKUP_TABLE default\n8 9\n",
    )
    assert mesh.cells.tolist() == [[0, 1, 2], [1, 2, 3], [2, 3, 4]]
    assert members(mesh, "cells") == {"8": [0, 1], "9": [2]}


def test_xdmf_with_an_included_file_a_reference_and_raw_bytes(read):
    item = '<DataItem Name="x" Format="Binary" Dimensions="27 3" Precision="8" Endian="Big">'
    item += "x</DataItem>"
    reference = '<DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="x"]</DataItem>'
    grid = f'<Grid><xi:include href="cells.xml"/><Geometry>{reference}</Geometry></Grid>'
    cells = f'<Topology Type="Tetrahedron" BaseOffset="1">{samples.xdmf_item(CELLS + 1)}</Topology>'
    beside = {"x": POINTS.astype(">f8").tobytes(), "cells.xml": cells}
    assert read("a.xmf", samples.xdmf(item + grid), **beside).sha256() == BOX.sha256()


def test_stl_solids_become_groups_and_a_binary_header_may_say_solid(read, tmp_path):
    facet = (
        "FACET NORMAL 0 0 0\nOUTER LOOP\nVERTEX 0 0 0\nVERTEX 1 0 0\nVERTEX {}\nENDLOOP\nENDFACET\n"
    )
    text = f"SOLID Floor\n{facet.format('0 1 0')}ENDSOLID\nsolid\n{facet.format('0 0 1')}end solid"
    mesh = read("a.stl", text)
    assert (len(mesh.points), members(mesh, "cells")) == (4, {"Floor": [0], "2": [1]})
    binary = SAMPLES["binary.stl"].write(tmp_path).read_bytes()
    assert len(read("b.stl", b"solid ball".ljust(80) + binary[80:]).cells) == 20


def test_big_endian_ply_with_lists_of_unequal_length(read):
    header = (
        b"ply\r\nformat binary_big_endian 1.0\r\ncomment x\r\nelement vertex 12\r\n"
        b"property double x\r\nproperty double y\r\nproperty double z\r\nelement face 20\r\n"
        b"property list uchar short notes\r\nproperty list int uint vertex_index\r\n"
        b"property char material\r\nend_header\r\n"
    )
    faces = b"".join(
        struct.pack(f">B{k % 3}hi3Ib", k % 3, *[0] * (k % 3), 3, *face, k == 5)
        for k, face in enumerate(FACES)
    )
    mesh = read("a.ply", header + VERTICES.astype(">f8").tobytes() + faces)
    assert (mesh.sha256(), members(mesh, "cells")["1"]) == (samples.SURFACE.sha256(), [5])


GMSH, DOLFIN = samples.gmsh22(), samples.dolfin_mesh()
TRIANGLE = "0 0 0\n1 0 0\n0 1 0\n"
ENTITY = '<!DOCTYPE a [<!ENTITY n "27">]>'
REFUSALS = {
    "a.msh: the file is empty": ("a.msh", " \n"),
    "not recognised as a mesh": ("a.dat", "Dear reader"),
    "holds <svg>": ("a.xml", "<!-- <dolfin> --><svg/>"),
    "points but no cells, so": ("a.domn", '{"particles": []}'),
    "git lfs pull": ("a.msh", "version https://git-lfs.github.com/spec/v1\n"),
    "export the mesh as .mphtxt": ("a.mphbin", b"\0\0\1\2"),
    "gzip file is damaged": ("a.msh.gz", gzip.compress(GMSH.encode())[:-9]),
    "Gmsh format 3 is not": ("a.msh", GMSH.replace("2.2 0 8", "3 0 8")),
    "line 12 has '0,0' where a number with a decimal": ("a.msh", GMSH.replace("0.0", "0,0")),
    "vertex 3 is defined twice": ("a.msh", GMSH.replace("\n6 0.0", "\n3 0.0")),
    r"vertex 4 is out of range \(the file has 3 to 81\), in cell 77": (
        *("a.msh", samples.gmsh22(extra="77 4 0 3 4 6 9\n")),
    ),
    "cell 77 is flat": ("a.msh", samples.gmsh22(extra="77 4 0 3 6 9 12\n")),
    r"hexahedra .*\(cell 77\)": ("a.msh", samples.gmsh22(extra="77 5 0 3 6 9 12 15 18 21 24\n")),
    "a.msh: the file is cut short": ("a.msh", GMSH.replace("$Nodes\n27", "$Nodes\n" + "9" * 15)),
    "declares XML entities": ("a.xml", DOLFIN.replace("<dolfin>", f"{ENTITY}<dolfin>")),
    "a.vtu: the file declares XML": ("a.vtu", f"{ENTITY}<VTKFile/>".encode("utf-16")),
    "holds values, not a mesh": ("a.xml", samples.mesh_function(3, TAGS)),
    "a_physical_region.xml: there are tags for 47 cells": (
        *("a.xml", DOLFIN, "a_physical_region.xml", samples.mesh_function(3, TAGS[1:])),
    ),
    "a.txt: line 1 is 'x,cyto'": ("a.xml", DOLFIN, "a.txt", "x,cyto\n1,cyto\n"),
    "a.txt: line 1 is '0,'": ("a.xml", DOLFIN, "a.txt", "0,\n1;\n2,1\n3,1\n"),
    "a.txt: line 2 is '27,1'": ("a.xml", DOLFIN, "a.txt", "0,1\n27,1\n"),
    "a.ele: the file is empty": ("a.node", "1 3 0 0\n1 0 0 0\n", "a.ele", ""),
    "points but no cells. Put a.ele": ("a.node", "1 3 0 0\n1 0 0 0\n"),
    "a.off: the file is cut short": ("a.off", "OFF\n"),
    "crosses itself in cell 0": ("a.off", f"OFF\n4 1 0\n{TRIANGLE}1 1 0\n4 0 1 2 3\n"),
    "3 points but no cells": ("a.off", f"OFF\n3 0 0\n{TRIANGLE}"),
    "elements of type 'U7'": ("a.inp", TETRAHEDRON.replace("C3D4", "U7")),
    "NGEN on line 8": ("a.inp", TETRAHEDRON + "*NGEN\n1,4\n"),
    "included twice": ("a.inp", "*INCLUDE, INPUT=a.inp\n"),
    "AVS UCD": ("a.inp", "3 1 0 0 0\n"),
    "only geometry": ("a.mphtxt", "0 1\n1\n4 geom\n1\n3 obj\n0 0 1\n5 Geom2\n"),
    "version 9 of COMSOL": ("a.mphtxt", samples.comsol().replace("class\n4\n3", "class\n9\n3\n1")),
    r"I-DEAS.*`gmsh \S+a.dat -save": ("a.dat", "    -1\n  2411\n"),
    "Exodus II is not read": ("a.e", b"CDF\2\0\0"),
    "UGX.*ProMesh": ("a.ugx", '<?xml version="1.0"?>\n<grid name="defGrid"/>'),
    "grid of a VCell simulation": ("a.mesh", "Version 1.2\nCartesianMesh {\n"),
    "Name one of them, such as 'u0.vtu'": (
        *(
            "a.pvd",
            '<VTKFile type="Collection"><DataSet file="u0.vtu"/></VTKFile>',
        ),
    ),
    "neuron's skeleton": ("a.swc", "# traced\n1 1 0 0 0 5 -1\n"),
    r"`meshrates mesh \S+a.tif -o out.msh`": ("a.tif", b"II*\0\x08\0"),
    r"SBML model.*`meshrates mesh \S+a.xml -o": ("a.xml", '<?xml version="1.0"?><sbml/>'),
    "`gmsh -3 ": ("a.stp", "ISO-10303-21;"),
    "line 4 has '1' where the end of 1 vertices": (
        *("a.mesh", "MeshVersionFormatted 2\nVertices 1\n0 0 0 0\n1 0 0 0\nEnd"),
    ),
    "coordinate system 3 is not defined": ("a.bdf", "CORD1R,3,1,2,3\nGRID,1,3,0.,0.,0.\n"),
    "'size, 0, 0]' is a variable": ("a.mdl", "a POLYGON_LIST {VERTEX_LIST {[size, 0, 0]}}"),
    "`meshrates mesh box": ("a.mdl", "a BOX {CORNERS = [0, 0, 0], [1, 1, 1]}"),
    "'ImageData' holds no triangles": ("a.vti", '<VTKFile type="ImageData"/>'),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_the_cause_is_named(read, message):
    name, content, *companion = REFUSALS[message]
    with pytest.raises(InputError, match=message):
        read(name, content, **dict([companion] if companion else []))


def test_xdmf_reads_no_file_outside_its_folder(tmp_path):
    path = SAMPLES["heavy.xdmf"].write(tmp_path)
    (tmp_path / "inner").mkdir()
    for address in ("../heavy.h5", str(tmp_path / "heavy.h5")):
        (tmp_path / "inner/a.xdmf").write_text(path.read_text().replace("heavy.h5", address))
        with pytest.raises(InputError, match=r"'heavy\.h5', which is missing"):
            read_mesh(tmp_path / "inner/a.xdmf")


def test_content_that_would_unpack_beyond_the_limit_is_refused(read, tmp_path, monkeypatch):
    path = SAMPLES["heavy.xdmf"].write(tmp_path)
    with h5py.File(tmp_path / "heavy.h5", "r+") as file:
        del file["data0"]
        file.create_dataset("data0", shape=(2**34, 3), dtype="f8", chunks=(8, 3))
    with pytest.raises(InputError, match="would unpack to over 256 MiB"):
        read_mesh(path)

    header = base64.b64encode(struct.pack("<4I", 1, 2**31, 0, 0)).decode()
    with pytest.raises(InputError, match="would unpack"):
        read(
            "a.vtu",
            '<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor"><UnstructuredGrid>'
            f'<Piece NumberOfPoints="1"><Points><DataArray type="Float64" format="binary">{header}'
            "</DataArray></Points></Piece></UnstructuredGrid></VTKFile>",
        )
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="would unpack"):
        read("a.xml.gz", gzip.compress(bytes(2**22)))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        read("a.msh", GMSH)


def test_sets_that_repeat_every_element_without_end_are_refused(read, monkeypatch):
    monkeypatch.setattr(raw, "ALWAYS_ALLOWED_MEMBERS", 0)
    sets = "".join(f"*ELSET,ELSET=s{k},GENERATE\n1,{10**17}\n" for k in range(400))
    with pytest.raises(InputError, match="over 100 groups each"):
        read("a.inp", samples.abaqus(None) + sets)


@pytest.mark.parametrize(
    "suffix", ["mesh", "vol.gz", "bdf", "med", "su2", pytest.param("avs", marks=pytest.mark.slow)]
)
def test_other_formats_as_meshio_writes_them(tmp_path, suffix):
    cells = {"tetra": CELLS.astype(np.int32)}
    meshio.write(tmp_path / f"a.{suffix}", meshio.Mesh(POINTS, cells, cell_data={"a": [TAGS]}))
    mesh = read_mesh(tmp_path / f"a.{suffix}")
    np.testing.assert_array_equal(mesh.cells, CELLS)
    assert topology.simplex_measures(mesh.points, mesh.cells).sum() == pytest.approx(1)


def test_meshio_can_neither_print_nor_exit_nor_hang(read, capfd, monkeypatch):
    with pytest.raises(InputError, match="meshio cannot read it as su2"):
        read("a.su2", "Nonsense\n")
    monkeypatch.setattr(fallback, "SECONDS", 0.001)
    with pytest.raises(InputError, match="did not finish"):
        read("a.su2", "Nonsense\n")
    assert capfd.readouterr() == ("", "")
