"""Files of the field that are not read as meshes: what each is, and the way forward."""

import re
import shlex

from meshrates.mesh.readers.parsing.source import Source

SUPPORTED = (
    "Use Gmsh, VTK, XDMF, DOLFIN, MED, Medit, Netgen, Abaqus, Nastran, TetGen, STEPS XML, "
    "COMSOL .mphtxt, MATLAB, MCell, STL, OBJ, OFF or PLY."
)
EXODUS = (
    "Exodus II is not read. Export the mesh from Cubit as Abaqus .inp, or open it in ParaView, "
    "apply Merge Blocks and save it as .vtu."
)
_MAKE = "`meshrates mesh {file} -o out.msh`"
_CONVERT = "Convert it with `gmsh {file} -save -o out.msh`."

# A pattern for the start of the content, the suffixes, and the message. Content counts first.
_KNOWN = (
    ("version https://git-lfs", "", "this is a Git LFS pointer, not the mesh. Run `git lfs pull`."),
    (r"-1\s+(151|164|2411|2420|781)\s", ".unv", f"I-DEAS universal files are not read. {_CONVERT}"),
    ("", ".cgns", f"CGNS is not read. {_CONVERT}"),
    (r"CDF[\x01\x02\x05].*num_(nodes|elem)", ".e .exo .ex2 .exii .g .gen", EXODUS),
    (
        r"(<\?xml[^>]*>\s*)?<grid\b",
        ".ugx",
        "UG4's UGX format is not read. Open it in ProMesh, and export it as .vtu or TetGen .ele.",
    ),
    (
        r"(Version [\d.]+\s+)?CartesianMesh\s*\{",
        "",
        "this is the Cartesian grid of a VCell simulation. In VCell, export the application as "
        "SBML, and mesh its geometry with `meshrates mesh model.xml -o out.msh`.",
    ),
    (r"MFEM (NC )?mesh", "", "MFEM's format is not read. Save the mesh with its PrintVTK."),
    (
        r"\(\d+ [\"(\d]",
        ".cas",
        "Fluent's format is not read. Export the mesh from ANSYS as Nastran .bdf or Abaqus .inp.",
    ),
    (
        "",
        ".swc .hoc",
        "this is a neuron's skeleton (SWC or NEURON), which has no cells. Make a closed surface of "
        "it with a tool such as AnaMorph or Ultraliser, and fill that with "
        "`meshrates mesh surface.obj -o out.msh`.",
    ),
    (
        r"II[*+]\x00|MM\x00[*+]|\x93NUMPY",
        ".tif .tiff .npy",
        f"this is an image or an array, not a mesh. If it holds labels, mesh it with {_MAKE}.",
    ),
    (
        r"\x89PNG|\xff\xd8\xff|NRRD",
        ".png .jpg .jpeg .bmp .nii .nrrd .mha .mhd .mrc .czi .lif .nd2 .ims .inr",
        "this is an image, not a mesh. Save its labels as TIFF, for example in Fiji, and mesh them "
        "with `meshrates mesh labels.tif -o out.msh`.",
    ),
    (
        r"<.*<(\w+:)?sbml\b",
        "",
        f"this is an SBML model, not a mesh. If it has a spatial geometry, mesh that with {_MAKE}.",
    ),
    (
        r"<.*<vcml\b",
        ".vcml",
        "this is a VCell model. In VCell, export the application as SBML, and mesh its geometry "
        "with `meshrates mesh model.xml -o out.msh`.",
    ),
    (
        "ISO-10303-21",
        ".geo .step .stp .iges .igs .brep",
        "this is a geometry, not yet a mesh. Mesh it with `gmsh -3 {file} -o out.msh`.",
    ),
    (
        "BLENDER",
        ".blend",
        "this is a Blender scene. Export its surfaces as OBJ or STL. "
        "`meshrates mesh surface.obj -o out.msh` fills closed ones.",
    ),
    (
        r'\{.*"particles"',
        ".domn",
        "a StochSS domain has points but no cells, so it gives no jump rates. "
        "Name the mesh that it was made from.",
    ),
    ("", ".mph", "this is a COMSOL model. In COMSOL, export its mesh as .mphtxt."),
    ("", ".mphbin", "COMSOL's binary format is not read. In COMSOL, export the mesh as .mphtxt."),
    ("", ".face", "TetGen's .face file holds no cells. Name the .node or .ele file."),
    ("", ".poly .smesh", "this is a geometry for TetGen or Triangle. Run it, and name the .ele."),
    ("", ".zip .tar .tgz", "this is an archive of files. Unpack it, and name the mesh."),
)


def known_refusal(source: Source) -> str | None:
    """Why the file is not read and what to do, if it is of a known kind."""
    found = [text for start, _, text in _KNOWN if start and re.match(start, source.head, re.DOTALL)]
    found += [text for _, suffixes, text in _KNOWN if source.suffix in suffixes.split()]
    return found[0].format(file=shlex.quote(str(source.path))) if found else None
