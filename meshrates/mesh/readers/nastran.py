"""Nastran bulk data, in small, large and free fields. Property numbers are the tags."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from meshrates.mesh.defects import Defect, counted
from meshrates.mesh.readers.parsing import shapes
from meshrates.mesh.readers.parsing.raw import RawMesh, split_by
from meshrates.mesh.readers.parsing.scanner import AGAIN, Scanner, damaged, shown, whole
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Floats
from meshrates.support.files import decode

_CARDS = {
    shapes.SEGMENT: ("CBAR", "CBEAM", "CROD"),
    shapes.TRIANGLE: ("CTRIA3", "CTRIA6", "CTRIAR"),
    shapes.QUADRILATERAL: ("CQUAD4", "CQUAD8", "CQUAD9", "CQUADR", "CQUAD", "CSHEAR"),
    shapes.TETRAHEDRON: ("CTETRA", "CTETRA4", "CTETRA10"),
    shapes.PYRAMID: ("CPYRAM", "CPYRA"),
    shapes.PRISM: ("CPENTA",),
    shapes.HEXAHEDRON: ("CHEXA",),
}
_SHAPES = {card: shape for shape, cards in _CARDS.items() for card in cards}
_INCLUDE = re.compile(r"""INCLUDE\s+['"]?([^'"]+)""", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+]\d)")  # 1.5-3 stands for 1.5e-3

_Frames = dict[int, tuple[str, Floats]]  # by number: R, C or S, and the numbers of the card


def read(source: Source) -> RawMesh:
    cards: dict[str, list[list[str]]] = defaultdict(list)
    for name, fields in _cards(_lines(source, source)):
        cards[name].append(fields)
    frames = {
        int(whole(row[:1], "a frame")[0]): (kind, row)
        for kind in "RCS"
        for row in _numbers(cards[f"CORD2{kind}"], 11)
    }
    usual_frame = [*cards["GRDSET"], []][0][1:2] or [""]
    grids = _numbers([[row[0], row[1] or usual_frame[0], *row[2:]] for row in cards["GRID"]], 5)
    for frame, rows in split_by(whole(grids[:, 1], "a frame")):
        grids[rows, 2:] = _in_basic_frame(grids[rows, 2:], frame, frames)
    raw = RawMesh(grids[:, 2:], whole(grids[:, 0]))
    for name, shape in _SHAPES.items():
        table = whole(_numbers(cards[name], 2 + shape.corners))
        raw.group_by(raw.add(shape, table[:, 2:], table[:, 0]), table[:, 1])
    _check_unknown_cards(raw, cards)
    if grids[:, 1].any():
        raw.notes.append("Moved the grid points from their local frames into the basic one.")
    if re.search(rb"(?im)^[ \t]*BEGIN +BULK", source.data) and not cards["ENDDATA"]:
        raw.caution("The file lacks its ENDDATA, so cells may have been cut off.", AGAIN)
    return raw


def _check_unknown_cards(raw: RawMesh, cards: dict[str, list[list[str]]]) -> None:
    """Most are rightly ignored, but not one with nearly a cell's name and with grid points."""
    known = [name for name, shape in _SHAPES.items() if shape.dimension >= max(raw.dimension, 2)]
    grids = {row[0] for row in cards["GRID"]}
    for name, rows in cards.items():
        for like in () if name in _SHAPES else get_close_matches(name, known, 1, 0.75):
            corners = _SHAPES[like].corners
            if count := sum(len(grids & {*row[2 : 2 + corners]}) == corners for row in rows):
                raw.caution(
                    f"Left out {counted(count, 'element')} of the unknown type {shown(name)}.",
                    f"If {like} is meant, write that.",
                )


def _lines(source: Source, file: Source) -> Iterator[str]:
    """The bulk data without comments, and with included files in place."""
    text = re.split(r"(?im)^[ \t]*BEGIN +BULK.*", decode(file.data), maxsplit=1)[-1]
    for line in text.splitlines():
        if match := _INCLUDE.match(line.lstrip()):
            if (path := file.named(match[1])) in source.files:
                raise damaged(f"{shown(path.name)} is included twice")
            yield from _lines(source, source.companion(path))
        elif line := line.partition("$")[0].rstrip():
            yield line.upper().expandtabs(8)


def _cards(lines: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
    """Each card's name, and its fields from all its lines."""
    name, fields = "", list[str]()
    for line in lines:
        head = line.partition(",")[0].strip() if "," in line else line[:8].strip()
        count, width = (4, 16) if "*" in head else (8, 8)
        if "," in line:
            words = [word.strip() for word in line.split(",")[1:]]
            if len(words) <= count + 1 and not re.fullmatch(r"[-.\d].*", "".join(words[count:])):
                words = (words + [""] * count)[:count]  # without the mark of a continuation
        else:
            words = [line[at : at + width].strip() for at in range(8, 72, width)]
        if head[:1] in ("", "+", "*"):
            fields += words
            continue
        yield name, fields
        name, fields = head.rstrip("* "), words
        if name == "ENDDATA":
            break
        if name.startswith("=") or re.match(r"(GRID|CTETRA|CTRIA3)\s", name):
            raise Defect(f"the line {shown(line)} is not understood. Write out each card in full.")
    yield name, fields


def _numbers(cards: list[list[str]], width: int) -> Floats:
    """The first fields of each card. A blank is 0."""
    words = (word or "0" for fields in cards for word in (fields + [""] * width)[:width])
    scanner = Scanner(_BARE_EXPONENT.sub("e", " ".join(words)).encode(), first_line=None)
    if len(values := scanner.floats()) != width * len(cards):
        raise damaged("a field holds more than one number, so the columns are out of line")
    return values.reshape(-1, width)


def _in_basic_frame(points: Floats, frame: int, frames: _Frames) -> Floats:
    """A frame is three points in another: its origin, one on its z axis, one in its xz plane."""
    if frame == 0:
        return points
    if frame not in frames:
        raise Defect(
            f"coordinate system {frame} is not defined by a CORD2R, CORD2C or CORD2S card. "
            "Export the mesh in the basic coordinate system."
        )
    kind, card = frames[frame]
    others = {number: entry for number, entry in frames.items() if number != frame}
    parent = int(whole(card[1:2], "a frame")[0])
    origin, on_z, in_xz = _in_basic_frame(card[2:].reshape(3, 3), parent, others)
    y = np.cross(on_z - origin, in_xz - origin)
    axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
    radius, theta, phi = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    if kind == "C":
        points = np.column_stack([radius * np.cos(theta), radius * np.sin(theta), points[:, 2]])
    elif kind == "S":
        ring = radius * np.sin(theta)
        points = np.column_stack([ring * np.cos(phi), ring * np.sin(phi), radius * np.cos(theta)])
    return np.asarray(origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)))
