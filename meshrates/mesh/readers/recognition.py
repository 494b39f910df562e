"""Which reader a file needs, from its content. The suffix decides only where content cannot."""

import re

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.refusals import SUPPORTED, known_refusal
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
    "medit": _COMMENTS + r"MeshVersionFormatted\s|\x01\0\0\0[\x01-\x04]\0\0\0\x03\0\0\0",
    "netgen": _COMMENTS + r"mesh3d\s",
    "mcell": r"\w+\s+POLYGON_LIST\b",
    "nastran": r"(?:(?:\$|SOL |ID |CEND)[^\n]*\n\s*)*+(?:BEGIN BULK|GRID[*, ] *\d)",
    "hdf5_files": r"\x89HDF",
}
_BY_SUFFIX = {".node": "tetgen", ".ele": "tetgen", ".stl": "stl", ".off": "off", ".inp": "abaqus"}
_BY_SUFFIX |= {".mphtxt": "comsol", ".mat": "matlab", ".obj": "obj", ".mdl": "mcell"}
_BY_SUFFIX |= {".mesh": "medit", ".meshb": "medit", ".vol": "netgen", ".su2": "fallback"}
_BY_SUFFIX |= {".bdf": "nastran", ".nas": "nastran", ".fem": "nastran", ".avs": "fallback"}

# Looked for anywhere in the start of a file that nothing else explains.
_BY_KEYWORD = {"nastran": r"(?im)^(BEGIN BULK|GRID[*, ] *\d)", "mcell": r"\bPOLYGON_LIST\s*\{"}


def reader_for(source: Source) -> str:
    head = source.head
    if root := root_name(head):
        if root not in _BY_XML_ROOT:
            unknown = f"this XML file holds <{root[:40]}>, which is not a mesh. {SUPPORTED}"
            raise Defect(known_refusal(source) or unknown)
        return _BY_XML_ROOT[root]
    for reader, start in _BY_START.items():
        if re.match(start, head, re.DOTALL):
            return reader
    if _is_binary_stl(source):
        return "stl"
    if not head:
        raise Defect("the file is empty. Save or copy it again.")
    if refusal := known_refusal(source):
        raise Defect(refusal)
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    for reader, keyword in _BY_KEYWORD.items():
        if re.search(keyword, head):
            return reader
    raise Defect(f"not recognised as a mesh. {SUPPORTED}")


def _is_binary_stl(source: Source) -> bool:
    """It has no signature, but its length follows from its count of triangles."""
    triangles = int.from_bytes(source.start[80:84], "little")
    return triangles > 0 and source.path.stat().st_size == 84 + 50 * triangles
