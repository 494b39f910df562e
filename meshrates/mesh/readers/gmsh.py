"""Gmsh `.msh`: versions 1, 2, 4.0 and 4.1, as text or binary."""

import re

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers import gmsh2, gmsh4
from meshrates.mesh.readers.gmsh_stream import Names, Stream
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, damaged, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.files import decode

_NAME = re.compile(rb'^[ \t]*(?:(\d)[ \t]+)?(-?\d{1,18})[ \t]+"(.*)"', re.MULTILINE)


def read(source: Source) -> RawMesh:
    scanner = Scanner(source.data)
    if scanner.peek() == b"$NOD":
        return gmsh2.read_version_1(Stream(scanner, 1.0))
    stream = _open(scanner)
    content = gmsh4.Gmsh4Content() if stream.version >= 4 else gmsh2.Gmsh2Content()
    names: Names = {}
    while word := scanner.word():
        if not word.startswith(b"$"):
            continue  # Gmsh too ignores whatever lies between sections
        section = word[1:].decode("latin-1")
        scanner.line()
        if section == "PhysicalNames":
            names |= _names(stream.rest_of(section))
        elif content.read_section(section, stream):
            stream.expect_end(section)
        else:
            stream.rest_of(section)
    return content.assemble(names)


def _open(scanner: Scanner) -> Stream:
    scanner.position = scanner.data.index(b"$MeshFormat")
    scanner.line()
    version, is_binary, size = scanner.floats(3)
    scanner.line()
    if not (2 <= version < 3 or 4 <= version < 4.2):
        raise Defect(f"Gmsh format {version:g} is not supported. Save as version 4.1 or 2.2.")
    order = None
    if is_binary:
        marker = scanner.binary(np.uint8, 4).tobytes()  # the integer 1, to show the byte order
        order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(marker)
        if order is None or size not in (4, 8):
            raise damaged(f"the binary header {shown(marker)} is not Gmsh's")
    stream = Stream(scanner, float(version), order, 4 if size == 4 else 8)
    stream.expect_end("MeshFormat")
    return stream


def _names(text: bytes) -> Names:
    """Before version 2.1 a name has no dimension, and holds for all."""
    return {
        (dimension, int(tag)): decode(name).strip()
        for stated, tag, name in _NAME.findall(text)
        for dimension in ([int(stated)] if stated else range(4))
        if name.strip()
    }
