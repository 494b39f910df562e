"""The keywords of an Abaqus input deck, gathered into parts and their instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.scanner import (
    Scanner,
    columns,
    cut_short,
    damaged,
    shown,
    whole,
)
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats, Ints
from meshrates.support.files import decode

_COMMENT = re.compile(rb"\n[ \t]*\*\*.*")
_INCLUDE = re.compile(rb"\n[ \t]*\*include[ \t]*,[ \t]*input[ \t]*=(.*)", re.IGNORECASE)
_KEYWORD = re.compile(rb"\n[ \t]*\*((?:.*,[ \t\r]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)")
_OPTION = re.compile(r',\s*([^,="]+)(?:=\s*(?:"([^"]*)"|([^,]*)))?')
_BLANK_FIELD = re.compile(rb",(?=[ \t]*,)")

# An element's name holds its number of nodes: C3D10M, DC3D4, CPE3, STRI65, S4R5.
_SOLID = re.compile(r"[A-Z]*3D(\d\d?)[A-Z]*")
_SHEET = re.compile(r"(?:[A-Z]*(?:C2D|PEG?|PS|AX)|(?:SF)?M3D|R3D|F3D|STRI|D?S)(\d)\w*")
_NOT_CELLS = re.compile(
    r"(T[23]D|B[23]\d|PIPE|R2D|RB[23]D|RAX|[SM]AX|[A-Z]*C1D|CONN|SPRING|DASHPOT|MASS|ROTARY|GAP).*"
)
_SOLIDS = {4: shapes.TETRAHEDRON, 10: shapes.TETRAHEDRON, 5: shapes.PYRAMID, 13: shapes.PYRAMID}
_SOLIDS |= {6: shapes.PRISM, 15: shapes.PRISM} | dict.fromkeys((8, 20, 27), shapes.HEXAHEDRON)

_MOST_INCLUDES = 100  # bounds the recursion through files that include each other


class Keyword(NamedTuple):
    name: str
    options: dict[str, str]
    data: bytes
    line: int

    def numbers(self) -> Scanner:
        return Scanner(self.data.replace(b",", b" "), first_line=self.line)

    def fields(self) -> list[list[str]]:
        """The words of each line that has any."""
        lines = (line.split(",") for line in decode(self.data).split("\n"))
        rows = ([word for text in line if (word := text.strip(' \t"'))] for line in lines)
        return list(filter(None, rows))


@dataclass
class DeckPart:
    """Also what lies outside all parts, and what an instance adds to its part."""

    name: str = ""
    nodes: list[tuple[Ints, Floats, Keyword]] = field(default_factory=list)
    elements: list[tuple[shapes.Shape, Ints, Keyword]] = field(default_factory=list)
    sets: list[Keyword] = field(default_factory=list)
    placement: Keyword | None = None


def read_parts(source: Source) -> tuple[list[DeckPart], DeckPart]:
    """The parts as they are placed, and the model's own content."""
    model = current = DeckPart()
    parts: dict[str, DeckPart] = {}
    instances: list[DeckPart] = []
    for keyword in _keywords(source):
        name = keyword.options.get("NAME", "")
        if keyword.name == "PART":
            current = parts[name.upper()] = DeckPart(name)
        elif keyword.name == "INSTANCE":
            if (part := parts.get(keyword.options.get("PART", "").upper())) is None:
                raise damaged(f"the instance on line {keyword.line} is of no part in this file")
            current = DeckPart(name, part.nodes[:], part.elements[:], part.sets[:], keyword)
            source.allowance.spend(sum(4 * block[1].nbytes for block in part.nodes + part.elements))
            instances.append(current)
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = model
        else:
            _add(current, keyword)
    if current is not model:
        raise cut_short()
    return instances or list(parts.values()), model


def _add(part: DeckPart, keyword: Keyword) -> None:
    if keyword.name == "NODE":
        part.nodes.append((*_nodes(keyword), keyword))
    elif keyword.name == "ELEMENT":
        if kind := _element_type(keyword.options.get("TYPE", "").upper()):
            rows = _element_rows(keyword, 1 + kind[1])
            if kind == (shapes.SEGMENT, 3):  # the only element with a node between its corners
                rows = rows[:, [0, 1, 3, 2]]
            part.elements.append((kind[0], rows, keyword))
    elif keyword.name in ("NSET", "ELSET", "SURFACE"):
        part.sets.append(keyword)
    elif keyword.name in ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY") or (
        keyword.name == "SYSTEM" and keyword.data.strip()
    ):
        raise Defect(
            f"*{keyword.name} on line {keyword.line} is not supported. "
            "Export the mesh with every node and element written out."
        )


def _keywords(source: Source) -> Iterator[Keyword]:
    pieces = _KEYWORD.split(_with_includes(source, source))
    if len(pieces) == 1:
        raise Defect("not an Abaqus deck: it has no *NODE. If it is AVS UCD, name it .avs.")
    line = pieces[0].count(b"\n")
    for heading, data in zip(pieces[1::2], pieces[2::2], strict=True):
        line += 1 + heading.count(b"\n")
        text = decode(heading)
        options = {
            key.strip().upper(): (quoted or plain).strip()
            for key, quoted, plain in _OPTION.findall(text)
        }
        if "INPUT" in options and text.upper().startswith(("NODE", "ELEMENT")):
            data = _included(source, options["INPUT"])
        yield Keyword("".join(text.partition(",")[0].upper().split()), options, data, line)
        line += data.count(b"\n")


def _with_includes(main: Source, source: Source) -> bytes:
    text = _COMMENT.sub(b"\n", b"\n" + source.data)
    return _INCLUDE.sub(lambda match: _included(main, decode(match[1]).strip(' \t\n"')), text)


def _included(main: Source, name: str) -> bytes:
    path = main.named(name)
    if path in main.files or len(main.files) > _MOST_INCLUDES:
        raise damaged(f"{shown(name)} is included twice, or after {_MOST_INCLUDES} other files")
    return _with_includes(main, main.companion(path))


def _nodes(keyword: Keyword) -> tuple[Ints, Floats]:
    if keyword.options.get("SYSTEM", "R").upper() != "R":
        raise Defect(f"the nodes on line {keyword.line} are not Cartesian. Export them as x, y, z.")
    values, bounds = keyword._replace(data=_BLANK_FIELD.sub(b",0", keyword.data)).numbers().rows()
    numbers = whole(columns(values, bounds, 2, "node")[:, 0])
    axes = np.arange(1, 4)  # coordinates that are left out are zero
    given = axes < np.diff(bounds)[:, None]
    return numbers, np.where(given, values.take(bounds[:-1, None] + axes, mode="clip"), 0.0)


def _element_type(name: str) -> tuple[shapes.Shape, int] | None:
    """The shape and the number of nodes; None for springs, masses and the like."""
    if name.startswith(("T2D2", "T3D2", "B21", "B31", "R2D2")):
        return shapes.SEGMENT, 2
    if name.startswith(("T2D3", "T3D3", "B22", "B32")):
        return shapes.SEGMENT, 3
    if _NOT_CELLS.fullmatch(name):
        return None
    if sheet := _SHEET.fullmatch(name):
        return shapes.TRIANGLE if sheet[1] in "36" else shapes.QUADRILATERAL, int(sheet[1])
    if (solid := _SOLID.fullmatch(name)) and int(solid[1]) in _SOLIDS:
        return _SOLIDS[int(solid[1])], int(solid[1])
    raise Defect(f"elements of type {shown(name)} are not supported. Use C3D4, or triangles.")


def _element_rows(keyword: Keyword, width: int) -> Ints:
    """A long element continues on further lines, but each starts a line."""
    values, bounds = keyword.numbers().rows()
    if len(values) % width or not np.isin(np.arange(0, len(values), width), bounds).all():
        raise damaged(f"the elements after line {keyword.line} do not all have {width - 1} nodes")
    return whole(values).reshape(-1, width)
