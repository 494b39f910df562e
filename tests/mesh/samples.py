"""Two small graded meshes, written in every format and variant that has a reader.

`SAMPLES` maps a name to a function that writes into a folder and returns the file to read.
"""

import base64
import gzip
import struct
import zlib
from typing import NamedTuple

import h5py
import meshio
import numpy as np
from scipy.io import savemat

from fixtures import gallery
from meshrates.mesh import topology

BOX = gallery.box(3, 2)
POINTS, CELLS = BOX.points, BOX.cells
TAGS = np.where(POINTS[CELLS, 0].mean(axis=1) < 0.5, 1, 2)
SURFACE = gallery.sphere_surface(12, stretch=2)

# In order of first appearance, by DOLFIN's rule.
FACETS = list(
    dict.fromkeys((*cell[:i], *cell[i + 1 :]) for cell in np.sort(CELLS).tolist() for i in range(4))
)
WALL = np.array([facet for facet in FACETS if (POINTS[list(facet), 0] == 0.5).all()])


class Sample(NamedTuple):
    write: object
    mesh: object
    halves: tuple  # the labels of the left and the right half, if the format has them
    wall: str | None
    single: bool


SAMPLES = {}


def sample(name, mesh=BOX, halves=("1", "2"), wall=None, single=False, **options):
    def register(writer):
        def write(folder):
            path = folder / name
            if (content := writer(path, **options)) is not None:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path

        SAMPLES[name] = Sample(write, mesh, halves if mesh is BOX else (), wall, single)
        return writer

    return register


def lines(*columns, separator=" "):
    parts = [np.asarray(column).reshape(len(column), -1).tolist() for column in columns]
    return "".join(
        separator.join(str(value) for part in row for value in part) + "\n"
        for row in zip(*parts, strict=True)
    )


def counting(rows, first=1):
    return first + np.arange(len(rows))


def same(rows, *values):
    return [values] * len(rows)


NAMES = '$PhysicalNames\n3\n2 1 "wall"\n3 1 "left"\n3 2 "right half"\n$EndPhysicalNames\n'
NAMED = {"halves": ("left", "right half"), "wall": "wall"}


@sample("gmsh22.msh", **NAMED)
def gmsh22(path=None, physical=TAGS, names=NAMES, extra=""):
    """Node numbers have gaps. Each cell's elementary entity is ten more than its half."""
    elements = lines(counting(CELLS), same(CELLS, 4, 2), physical, TAGS + 10, 3 * CELLS + 3)
    elements += lines(counting(WALL, 101), same(WALL, 2, 2, physical[0], 7), 3 * WALL + 3) + extra
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}"
        f"$Nodes\n{len(POINTS)}\n{lines(3 * counting(POINTS), POINTS)}$EndNodes\n"
        f"$Elements\n{len(elements.splitlines())}\n{elements}$EndElements\n"
    )


@sample("gmsh22_big_endian.msh")
def gmsh22_binary(path):
    nodes = b"".join(struct.pack(">i3d", k + 1, *point) for k, point in enumerate(POINTS))
    rows = np.column_stack([counting(CELLS), TAGS, TAGS, CELLS + 1]).astype(">i4").tobytes()
    return (
        b"$MeshFormat\n2.2 1 8\n\0\0\0\1\n$EndMeshFormat\n$Nodes\n27\n%b\n$EndNodes\n"
        b"$Elements\n48\n%b%b\n$EndElements\n" % (nodes, struct.pack(">3i", 4, 48, 2), rows)
    )


@sample("gmsh1.msh")
def gmsh1(path):
    elements = lines(counting(CELLS), same(CELLS, 4), TAGS, same(CELLS, 9, 4), CELLS + 1)
    return f"$NOD\n27\n{lines(counting(POINTS), POINTS)}$ENDNOD\n$ELM\n48\n{elements}$ENDELM\n"


@sample("gmsh41.msh", **NAMED)
@sample("gmsh41_binary.msh", binary=True, **NAMED)
def gmsh41(path=None, binary=False, groups=([1], [1], [2]), names=NAMES):
    """`groups` are the physical tags of the wall, the left half and the right half."""

    def put(kind, *values):
        flat = [value for part in values for value in np.ravel(part).tolist()]
        text = " ".join(map(str, flat)).encode() + b"\n"
        return np.array(flat, kind).tobytes() if binary else text

    entities = put("u8", 0, 0, 1, 2)
    for entity, tags in zip((7, 11, 12), groups, strict=True):
        entities += put("i4", entity) + put("f8", np.zeros(6)) + put("u8", len(tags))
        entities += put("i4", tags) + put("u8", 0)
    nodes = put("u8", 1, 27, 1, 27) + put("i4", 3, 11, 0) + put("u8", 27, counting(POINTS))
    elements = put("u8", 3, 56, 1, 56)
    for heading, rows in (((2, 7, 2), WALL), ((3, 11, 4), CELLS[:24]), ((3, 12, 4), CELLS[24:])):
        numbered = np.column_stack([counting(rows, 100 * heading[1]), rows + 1])
        elements += put("i4", heading) + put("u8", len(rows), numbered)
    return (
        b"$MeshFormat\n4.1 %b\n$EndMeshFormat\n%b$Entities\n%b\n$EndEntities\n"
        b"$Nodes\n%b\n$EndNodes\n$Elements\n%b\n$EndElements\n"
    ) % (
        b"1 8\n\1\0\0\0" if binary else b"0 8",
        *(names.encode(), entities, nodes + put("f8", POINTS), elements),
    )


def dolfin_mesh(domains=""):
    vertices = "".join(
        f'<vertex z="{z}" index="{k}" x="{x}" y="{y}"/>\n'
        for k, (x, y, z) in reversed(list(enumerate(POINTS.tolist())))
    )
    cells = "".join(
        f'<tetrahedron index="{k}" v0="{a}" v1="{b}" v2="{c}" v3="{d}"/>\n'
        for k, (a, b, c, d) in enumerate(CELLS)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<dolfin>\n<mesh celltype="tetrahedron" dim="3">\n'
        f'<vertices size="27">\n{vertices}</vertices>\n<cells size="48">\n{cells}</cells>\n'
        f"{domains}</mesh>\n</dolfin>\n"
    )


def mesh_function(dimension, values):
    rows = "".join(f'<entity index="{k}" value="{value}"/>\n' for k, value in enumerate(values))
    return f'<dolfin><mesh_function type="uint" dim="{dimension}">\n{rows}</mesh_function></dolfin>'


def collection(dimension, entries):
    rows = "".join(
        f'<value cell_index="{k}" local_entity="{i}" value="{v}"/>' for k, i, v in entries
    )
    return f'<mesh_value_collection type="uint" dim="{dimension}">{rows}</mesh_value_collection>'


def wall_collection():
    """Each facet of the wall is listed from both sides."""
    on_wall = POINTS[np.sort(CELLS), 0] == 0.5
    return collection(2, [(k, row.argmin(), 5) for k, row in enumerate(on_wall) if row.sum() == 3])


@sample("dolfin_old.xml", wall="5", facets=FACETS)
@sample("dolfin_new.xml", wall="5", facets=sorted(FACETS))
def dolfin_with_companions(path, facets):
    values = [5 * (list(facet) in WALL.tolist()) for facet in facets]
    path.with_name(f"{path.stem}_facet_region.xml").write_text(mesh_function(2, values))
    path.with_name(f"{path.stem}_physical_region.xml").write_text(mesh_function(3, TAGS))
    return dolfin_mesh()


@sample("dolfin_domains.xml", wall="5")
@sample("dolfin_domains.xml.gz", wall="5")
def dolfin_with_domains(path):
    cells = collection(3, [(k, 0, tag) for k, tag in enumerate(TAGS)])
    text = dolfin_mesh(f"<domains>{wall_collection()}{cells}</domains>")
    return gzip.compress(text.encode(), mtime=0) if path.suffix == ".gz" else text


@sample("abaqus.inp", **NAMED)
def abaqus(path):
    nodes = lines(counting(POINTS), POINTS, separator=", ").splitlines(keepends=True)
    cells = lines(counting(CELLS), CELLS + 1, separator=", ").splitlines(keepends=True)
    return (
        f"*Heading\nbox\n*Node, nset=all\n{''.join(nodes[:5])}** a remark\n{''.join(nodes[5:9])}"
        f"*node, NSET=ALL\n{''.join(nodes[9:])}*element, type=dc3d4\n{''.join(cells[:24])}"
        f'*ELEMENT, TYPE=C3D4,\n ELSET="right half"\n{"".join(cells[24:])}'
        f"*Element, type=STRI3, elset=wall\n{lines(counting(WALL, 49), WALL + 1, separator=',')}"
        "*Elset, elset=left, generate\n1, 20, 1\n*ELSET, ELSET=LEFT\n21, 22,\n23, 24\n"
    )


@sample("tetgen.node", wall="5")
def tetgen(path):
    cells = lines(counting(CELLS), CELLS + 1, TAGS * 1.0).replace("\n", " # a cell\n# more\n", 1)
    path.with_suffix(".ele").write_text(f"48 4 1\n{cells}# Generated by hand\n")
    path.with_suffix(".face").write_text(f"8 1\n{lines(counting(WALL), WALL + 1, same(WALL, 5))}")
    return f"# nodes\n27\t3\t0\t0\n{lines(counting(POINTS), POINTS)}"


@sample("steps.xml", **NAMED)
def steps(path):
    def listing(tag, child, rows):
        texts = enumerate(lines(rows, separator=", ").splitlines())
        return "".join(f'<{tag} idx = "{k}"><{child}>{row}</{child}></{tag}>\n' for k, row in texts)

    left, right = (",".join(map(str, np.flatnonzero(tag == TAGS))) for tag in (1, 2))
    return (
        f'<tetmesh><nodes size = "27">{listing("node", "coords", POINTS)}</nodes>'
        f"<triangles>{listing('tri', 'nodes', WALL)}</triangles>"
        f"<tetrahedrons>{listing('tet', 'nodes', CELLS)}</tetrahedrons>"
        f"<compartments><comp><id>left</id><tets>{left}</tets></comp></compartments>"
        "<patches><patch><id>wall</id><tris>0,1,2,3,4,5,6,7</tris></patch></patches>"
        f'<ROI_records><ROI id = "right half" type = 2><indices>{right}</indices></ROI>'
        "</ROI_records></tetmesh>"
    )


@sample("comsol4.mphtxt", halves=("1", "half #2"), wall="0")
@sample("comsol2.mphtxt", halves=("1", "half #2"), wall="0", version=2)
def comsol(path=None, version=4):
    def elements(name, rows, tags):
        text = f"3 {name} # type\n{rows.shape[1]}\n{len(rows)}\n{lines(rows + 1)}"
        if version < 4:  # rows of parameters are longer than announced
            text += f"3\n{len(rows)}\n# Parameters\n{lines(np.zeros((len(rows), 9)))}"
        text += f"{len(tags)} # entities\n{lines(tags)}"
        return text + (f"{len(rows)}\n{lines(same(rows, 1, 2))}" if version < 4 else "")

    return (
        "# Created by hand\n0 1\n2\n5 mesh1\n4 sel1\n2\n3 obj\n3 obj\n"
        f"0 0 1\n4 Mesh # class\n{version}\n3\n27\n1 # lowest\n# Coordinates\n{lines(POINTS)}2\n"
        f"{elements('tet', CELLS, TAGS)}{elements('tri', WALL, [0] * 8)}"
        "0 0 1\n9 Selection # class\n0\n7 half #2 # Label\n5 mesh1\n3\n1\n2\n"
    )


PET = {"P": POINTS.T, "T": np.vstack([CELLS.T + 1, TAGS]).astype(np.uint8)}


@sample("loose.mat", variables={"other": "text", **PET})
@sample("umod.mat", variables={"T": np.arange(5.0), "umod": {"tspan": [0, 1], "pde": PET}})
def matlab(path, variables):
    savemat(path, variables, do_compression="umod" in variables)


@sample("hdf5.mat")
def matlab73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in PET.items():
            dataset = file.create_dataset(f"umod/pde/{name}", data=values.T.astype(float))
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + path.read_bytes()[128:]


@sample("text.vtu", binary=False, single=True)
@sample("zlib.vtu")
@sample("lzma.vtu", compression="lzma")
@sample("plain.vtu", compression=None, header_type="UInt64")
@sample("text42.vtk", file_format="vtk42", binary=False)
@sample("binary42.vtk", file_format="vtk42")
@sample("text51.vtk", binary=False)
@sample("binary51.vtk")
@sample("inline.xdmf", data_format="XML")
@sample("heavy.xdmf")
def through_meshio(path, **options):
    """Triangles and tetrahedra in one list, with a result beside the tags."""
    data = {"result": [WALL[:, 0] / 7, CELLS[:, 0] / 7], "f": [np.full(8, 5.0), TAGS * 1.0]}
    blocks = [("triangle", WALL), ("tetra", CELLS)]
    meshio.write(path, meshio.Mesh(POINTS, blocks, cell_data=data), **options)


@sample("appended.vtu")
@sample("appended_base64.vtu", encoding="base64")
def appended_vtu(path, encoding="raw"):
    """As ParaView writes it, but big-endian."""
    heavy, tags = b"", {}
    arrays = {"Points": POINTS, "connectivity": CELLS, "offsets": 4 * counting(CELLS)}
    for name, values in {**arrays, "types": np.full(48, 10), "Region": TAGS}.items():
        kind, dtype = ("Float64", ">f8") if name == "Points" else ("Int32", ">i4")
        tags[name] = (
            f'<DataArray type="{kind}" Name="{name}" format="appended" offset="{len(heavy)}"/>'
        )
        plain = values.astype(dtype).tobytes()
        blocks = [zlib.compress(plain[k : k + 192]) for k in range(0, len(plain), 192)]
        header = np.array([len(blocks), 192, len(plain) % 192, *map(len, blocks)], ">u8").tobytes()
        for part in (header, b"".join(blocks)):
            heavy += part if encoding == "raw" else base64.b64encode(part)
    return (
        (
            '<VTKFile type="UnstructuredGrid" byte_order="BigEndian" header_type="UInt64" '
            'compressor="vtkZLibDataCompressor"><UnstructuredGrid>'
            '<Piece NumberOfPoints="27" NumberOfCells="48"><Points>{Points}</Points>'
            "<Cells>{connectivity}{offsets}{types}</Cells><CellData>{Region}</CellData></Piece>"
            '</UnstructuredGrid>\n<AppendedData encoding="{0}">\n _'
        )
        .format(encoding, **tags)
        .encode()
        + heavy
        + b"\n</AppendedData></VTKFile>"
    )


def xdmf_item(values, kind="Int"):
    shape = " ".join(map(str, values.shape))
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}">{lines(values)}</DataItem>'


XDMF_MESH = (
    f'<Topology TopologyType="Tetrahedron">{xdmf_item(CELLS)}</Topology>'
    f'<Geometry GeometryType="XYZ">{xdmf_item(POINTS, "Float")}</Geometry>'
)


def xdmf(grids):
    namespace = 'xmlns:xi="http://www.w3.org/2001/XInclude"'
    return f'<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []><Xdmf {namespace}><Domain>{grids}</Domain></Xdmf>'


@sample("series.xdmf", halves=())
def xdmf_series(path):
    """As DOLFIN writes it: later steps refer to the mesh of the first."""
    result = f'<Attribute Name="u" Center="Cell">{xdmf_item(TAGS, "Float")}</Attribute>'
    steps = f'<Grid>{XDMF_MESH}{result}</Grid><Grid><xi:include xpointer="x"/>{result}</Grid>'
    return xdmf(f'<Grid GridType="Collection" CollectionType="Temporal">{steps}</Grid>')


@sample("meshtags.xdmf", wall="5")
def xdmf_meshtags(path):
    """As DOLFINx writes it: each set of tags is a grid, with its cells in an order of its own."""
    grids = f"<Grid>{XDMF_MESH}</Grid>"
    for kind, rows, tags in (("Tetrahedron", CELLS, TAGS), ("Triangle", WALL, np.full(8, 5))):
        grids += (
            f'<Grid><xi:include xpointer="x"/><Topology TopologyType="{kind}">'
            f"{xdmf_item(rows[::-1])}</Topology>"
            f'<Attribute Name="tags" Center="Cell">{xdmf_item(tags[::-1])}</Attribute></Grid>'
        )
    return xdmf(grids)


@sample("mmg.mesh", wall="5")
def medit(path):
    return (
        f'# made by hand\nMeshVersionFormatted 1\nDimension\n3\nIdentifier\n"The End"\n'
        f"Vertices 27\n{lines(POINTS, same(POINTS, 0))}Normals\n1\n0 0 1E0\nCorners 1 1\n"
        f"Triangles\n8\n{lines(WALL + 1, same(WALL, 5))}RequiredTriangles\n0\n"
        f"Tetrahedra\n48 # cells\n{lines(CELLS + 1, TAGS)}End\n"
    )


@sample("binary.meshb")
def medit_binary(path):
    meshio.write(path, meshio.Mesh(POINTS, {"tetra": CELLS}, cell_data={"a": [TAGS]}))


@sample("old.vol", **NAMED)
def netgen(path):
    left_handed = CELLS[:, [0, 2, 1, 3]]
    return (
        f"mesh3d\ndimension\n3\ngeomtype\n0\n\n# surfnr bcnr\nsurfaceelementsgi\n8\n"
        f"{lines(same(WALL, 9, 1, 1, 2, 3), WALL + 1, same(WALL, 0, 0, 0))}"
        f"volumeelements\n48\n{lines(TAGS, same(CELLS, 4), left_handed + 1)}"
        f"points\n27\n{lines(POINTS)}"
        "materials\n2\n1 left\n2 right half\nbcnames\n1\n1\twall\n\nendmesh\n"
    )


@sample("free.bdf", wall="5")
def nastran(path):
    grids = lines(same(POINTS, "GRID"), counting(POINTS), same(POINTS, ""), POINTS, separator=",")
    cells = lines(same(CELLS, "ctetra"), counting(CELLS), TAGS, CELLS + 1, separator=",")
    wall = lines(same(WALL, "CTRIA3"), counting(WALL, 50), same(WALL, 5), WALL + 1, separator="\t")
    return f"SOL 101\nCEND\nBEGIN BULK\n$ a comment\n{grids}{cells}{wall}ENDDATA\n"


VERTICES, FACES = SURFACE.points, SURFACE.cells


@sample("cellblender.mdl", SURFACE)
def mcell(path):
    def rows(table):
        return "".join(f"[ {', '.join(map(str, row))} ]\n" for row in table.tolist())

    return (
        f"ball POLYGON_LIST\n{{\nVERTEX_LIST\n{{\n{rows(VERTICES)}}}\n"
        f"ELEMENT_CONNECTIONS\n{{\n{rows(FACES)}}}\n}}\n"
    )


@sample("colours.off", SURFACE)
def off(path):
    faces = lines(same(FACES, 3), FACES, same(FACES, 0.5, 0.5, 1))
    return f"# a surface\nCOFF\n\n12  20  0\n{lines(VERTICES, same(VERTICES, 9, 9, 9, 9))}{faces}"


@sample("blender.obj", SURFACE)
def obj(path):
    faces = "".join(
        "f {}//1 {}//1 {}//1\n".format(*face) for face in [FACES[0] - 12, *FACES[1:] + 1]
    )
    return f"o ball\n{lines(same(VERTICES, 'v'), VERTICES)}vn 0 0 1\n{faces}"


@sample("polygons.vtk", SURFACE)
def polydata(path):
    return (
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nFIELD FieldData 1\n"
        f"name 1 1 string\nball\n\nPOINTS 12 double\n{lines(VERTICES)}METADATA\nINFORMATION 0\n\n"
        f"POLYGONS 20 80\n{lines(same(FACES, 3), FACES)}POINT_DATA 12\n"
        f"NORMALS n float\n{lines(VERTICES)}SCALARS u float\nLOOKUP_TABLE default\n{'0 ' * 12}\n"
    )


@sample("polygons.vtp", SURFACE)
def vtp(path):
    return (
        '<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="12" NumberOfPolys="20"><Points>'
        f'<DataArray type="Float64" NumberOfComponents="3"><InformationKey/>{lines(VERTICES)}'
        f'</DataArray></Points><Polys><DataArray type="Int32" Name="connectivity">{lines(FACES)}'
        f'</DataArray><DataArray type="Int32" Name="offsets">{lines(3 * counting(FACES))}'
        "</DataArray></Polys></Piece></PolyData></VTKFile>"
    )


@sample("text.stl", SURFACE, binary=False)
@sample("binary.stl", SURFACE, binary=True, single=True)
@sample("text.ply", SURFACE, binary=False)
@sample("binary.ply", SURFACE, binary=True)
def surface_through_meshio(path, binary):
    meshio.write(path, meshio.Mesh(VERTICES, [("triangle", FACES.astype("i4"))]), binary=binary)


def measures(mesh, kinds=("cells", "facets")):
    return {
        group.label: topology.simplex_measures(
            mesh.points, mesh.cells[group.members] if group.kind == "cells" else group.members
        ).sum()
        for group in mesh.groups
        if group.kind in kinds
    }


def members(mesh, kind):
    """Each group of this kind, by label, as a sorted list."""
    return {g.label: sorted(g.members.tolist()) for g in mesh.groups if g.kind == kind}
