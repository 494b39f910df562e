"""Which reader a file needs, from its content. The suffix decides only where content cannot."""

import re

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.containers.xmlfile import root_name

_COMMENTS = r"(?:\s|#[^\n]*\n)*+"

# Each reader is the module of that name, with a function `read(source) -> RawMesh`.
_BY_XML_ROOT = {"dolfin": "dolfin", "VTKFile": "vtu", "tetmesh": "steps", "Xdmf": "xdmf"}
_BY_START = {
    "gmsh": r"\$NOD\s|(?:\$Comments\s.*?)?\$MeshFormat\s",
    "matlab": r"MATLAB \d\.\d MAT-file|# Created by Octave |Octave-1-[LB]",
    "vtk": r"(?i:#\s*vtk\s+DataFile)",
    "ply": r"ply\s",
    "off": _COMMENTS + r"(?:ST)?C?N?n?OFF(?![A-Za-z])",
    "comsol": _COMMENTS + rf"0\s+1\s{_COMMENTS}\d+\s{_COMMENTS}\d+ [A-Za-z]",
    "abaqus": r"(?i:(?:\s|\*\*[^\n]*\n)*+\*(?:heading|node|part|preprint|include)\b)",
    "stl": r"(?i:solid\b[^\n]*\n\s*(?:facet|endsolid)\b)",
}
_BY_SUFFIX = {".node": "tetgen", ".ele": "tetgen", ".stl": "stl", ".off": "off", ".inp": "abaqus"}
_BY_SUFFIX |= {".mphtxt": "comsol", ".mat": "matlab", ".obj": "obj"}

# Other formats, which meshio reads, by its name for them.
MESHIO_FORMATS = {
    ".mesh": "medit",
    ".meshb": "medit",
    ".vol": "netgen",
    ".bdf": "nastran",
    ".nas": "nastran",
    ".su2": "su2",
    ".avs": "avsucd",
}

_SUPPORTED = (
    "Use Gmsh, DOLFIN XML, Abaqus, TetGen, STEPS XML, COMSOL .mphtxt, MATLAB P/E/T, VTU, VTK, "
    "XDMF, STL, OFF or PLY."
)
_REMEDIES = {
    ".mph": "this is a COMSOL model. In COMSOL, export its mesh as .mphtxt.",
    ".mphbin": "COMSOL's binary format is not supported. In COMSOL, export the mesh as .mphtxt.",
    ".geo": "this is a geometry, not yet a mesh. Mesh it with `gmsh -3`, and name the .msh file.",
    ".face": "TetGen's .face file holds no cells. Name the .node or .ele file.",
}


def reader_for(source: Source) -> str:
    head = source.head
    if root := root_name(head):
        if root not in _BY_XML_ROOT:
            raise Defect(f"this XML file holds <{root[:40]}>, which is not a mesh. {_SUPPORTED}")
        return _BY_XML_ROOT[root]
    for reader, start in _BY_START.items():
        if re.match(start, head, re.DOTALL):
            return reader
    if _is_binary_stl(source):
        return "stl"
    if not head:
        raise Defect("the file is empty. Save or copy it again.")
    if head.startswith("version https://git-lfs"):
        raise Defect("this is a Git LFS pointer, not the mesh itself. Run `git lfs pull`.")
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    if source.suffix in MESHIO_FORMATS:
        return "fallback"
    raise Defect(_refusal(source))


def _is_binary_stl(source: Source) -> bool:
    """It has no signature, but its length follows from its count of triangles."""
    triangles = int.from_bytes(source.start[80:84], "little")
    return triangles > 0 and source.path.stat().st_size == 84 + 50 * triangles


def _refusal(source: Source) -> str:
    if source.suffix == ".domn" or (source.head.startswith("{") and '"particles"' in source.head):
        return (
            "a StochSS domain has points but no cells, so it gives no jump rates. "
            "Name the mesh that it was made from."
        )
    if source.start.startswith(b"\x89HDF"):
        return "this HDF5 file is not a mesh by itself. Name the .xdmf file that describes it."
    return _REMEDIES.get(source.suffix, f"not recognised as a mesh. {_SUPPORTED}")
