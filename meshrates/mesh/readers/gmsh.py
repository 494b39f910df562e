"""Gmsh `.msh`: versions 1, 2, 4.0 and 4.1, as text or binary."""

import re

import numpy as np

from meshrates.mesh.defects import Defect, listed
from meshrates.mesh.readers import gmsh2, gmsh4
from meshrates.mesh.readers.gmsh_stream import Names, Stream, names_in
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, damaged, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.errors import InputError
from meshrates.support.files import decode

_NAME = re.compile(rb'^[ \t]*(?:(\d)[ \t]+)?(-?\d{1,18})[ \t]+"(.*)"', re.MULTILINE)

_Content = gmsh2.Gmsh2Content | gmsh4.Gmsh4Content


def read(source: Source) -> RawMesh:
    scanner = Scanner(source.data)
    if scanner.peek() == b"$NOD":
        return gmsh2.read_version_1(Stream(scanner, 1.0))
    content, names = _content([source])
    held = content.partitions()
    parts = _partition_files(source, min(held), content.partition_count) if len(held) == 1 else []
    if parts:
        content, names = _content(parts)
        held = content.partitions()
    raw = content.assemble(names, is_split=bool(parts))
    if parts:
        raw.notes.append(f"Joined the partitions {parts[0].path.name} to {parts[-1].path.name}.")
    # Version 2 states no count. There, a lone partition 1 is a part only if it is named as one.
    count = content.partition_count or max(*held, 1, 2 * bool(_name_of_partition(source, 1)))
    if 0 < len(held) < count:
        total = f" of {content.partition_count:,}" if content.partition_count else ""
        raw.caution(
            f"This is only {listed('partition', np.array(sorted(held)))}{total} of a Gmsh mesh.",
            "Put the files of all the partitions in one folder, under the names that Gmsh gave.",
        )
    else:
        _check_nothing_is_left_out(raw, content, names)
    return raw


def _name_of_partition(source: Source, number: int) -> re.Match[str] | None:
    """Gmsh writes `NAME_1.msh`, and once wrote `NAME.msh_000001`."""
    return re.fullmatch(rf"(.*_)0*{number}(\.msh)?(?:\.gz)?", source.path.name, re.IGNORECASE)


def _partition_files(source: Source, own: int, count: int | None) -> list[Source]:
    """The files of all partitions, in order, if they lie beside this one under Gmsh's names."""
    if not (name := _name_of_partition(source, own)):
        return []
    start, end = re.escape(name[1]), re.escape(name[2] or "")
    paths = {
        int(re.findall(r"\d+", path.name)[-1]): path
        for path in [*source.others(rf"{start}\d+{end}"), source.path]
    }
    count = count or max(paths)  # files beyond a stated count are left from another run
    if count < 2 or count > len(paths) or any(k + 1 not in paths for k in range(count)):
        return []
    return [source if k == own else source.companion(paths[k]) for k in range(1, count + 1)]


def _check_nothing_is_left_out(raw: RawMesh, content: _Content, names: Names) -> None:
    """Once there is any physical group, Gmsh saves only what is in one."""
    for dimension, noun in ((3, "volume"), (2, "surface")):
        if dimension < raw.dimension or raw.dimension < 2:
            return
        if missing := content.without_elements(dimension):
            what = listed(noun, np.array(missing))
        elif dimension > raw.dimension and (named := names_in(names, dimension)):
            if named.items() <= names_in(names, 0).items():
                continue  # names from before version 2.1, which hold for every dimension
            what = f"the {noun} {shown(next(iter(named.values())))}"
        else:
            continue
        result = ", so this is only a surface" if dimension > raw.dimension else ""
        raw.caution(
            f"The file has no cells for {what} of its geometry{result}.",
            f"Unless that is meant, put every {noun} in a Physical {noun.title()}, and mesh "
            f"with `gmsh -{dimension}`.",
        )
        return


def _content(files: list[Source]) -> tuple[_Content, Names]:
    streams = [_open(Scanner(file.data)) for file in files]
    if len({stream.version for stream in streams}) > 1:
        raise damaged("the partitions beside it are of different versions")
    content = gmsh4.Gmsh4Content() if streams[0].version >= 4 else gmsh2.Gmsh2Content()
    names: Names = {}
    for file, stream in zip(files, streams, strict=True):
        try:
            names |= _read_sections(stream, content)
        except Defect as defect:
            raise InputError(f"{file.path}: {defect}") from None
    return content, names


def _read_sections(stream: Stream, content: _Content) -> Names:
    scanner, names = stream.scanner, Names()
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
    return names


def _open(scanner: Scanner) -> Stream:
    scanner.position = scanner.data.find(b"$MeshFormat")
    if scanner.position < 0:
        raise damaged("a file beside it is named like a partition, but is not Gmsh's")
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
