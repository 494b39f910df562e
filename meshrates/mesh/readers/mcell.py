"""The surfaces of an MCell `.mdl` model: its polygon lists, as placed, with their regions."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, shown, table, whole
from meshrates.mesh.readers.parsing.shapes import TRIANGLE
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.files import decode

_TEXT_OR_COMMENT = re.compile(r'(?:(INCLUDE_FILE)\s*=\s*)?"([^"\n]*)"(\s*&)?|//.*|/\*|\*/')
_KINDS = r"POLYGON_LIST|BOX|OBJECT|\w*(?:RELEASE|SHELL)_SITE"
_OBJECT = re.compile(rf"(INSTANTIATE\s+)?(\w+)\s+({_KINDS})(?:\s+([\w.]+))?\s*$")
_REGION = re.compile(r"(?:([\w.]+)\s*\[\s*)?(\w+)[\s\]]*$")
_SETTING = re.compile(r"\b([A-Z_]+)\s*=\s*(\[[^\]]*\]|\S+)(\s*[-+*/^])?")
_HEADING = 500  # characters before a brace, in which its name is looked for
_BYTES_PER_COPY = 2**12  # charged for each placed surface, since copies of copies multiply


@dataclass
class _Braces:
    """What stands between two braces: its own text, and the blocks within."""

    heading: str = ""
    text: str = ""
    blocks: list["_Braces"] = field(default_factory=list)

    def within(self, keyword: str) -> list["_Braces"]:
        return [block for block in self.blocks if block.heading.endswith(keyword)]


@dataclass
class _Surface:
    name: str
    points: Floats
    triangles: Ints  # none in a BOX
    regions: dict[str, Bools]
    removed: Bools


def read(source: Source) -> RawMesh:
    model = _parsed(_plain_text(source, source))
    defined: dict[str, list[_Surface]] = {}
    placed: list[_Surface] = []
    unknown: list[str] = []
    for block in model.blocks:
        if match := _OBJECT.search(block.heading):
            surfaces = _object(source, block, defined, unknown, "")
            placed += surfaces if match[1] else []
        elif block.heading.endswith("DEFINE_SURFACE_REGIONS"):
            for region in block.blocks:
                if (match := _REGION.search(region.heading)) and match[1] in defined:
                    for surface in defined[match[1]][:1]:
                        surface.regions[match[2]] = _chosen(region, surface)
    raw = _assembled(placed or [s for name in defined if "." not in name for s in defined[name]])
    if unknown:
        raw.caution(
            f"Left out the copies of {shown(', '.join(dict.fromkeys(unknown)))}: not defined.",
            "Correct the name, or define the object before it is used.",
        )
    return raw


def _assembled(surfaces: list[_Surface]) -> RawMesh:
    boxes = [surface.name for surface in surfaces if not len(surface.triangles)]
    if len(boxes) == len(surfaces):
        raise Defect(
            "this model has no POLYGON_LIST of MCell. Name the .mdl file of its geometry. "
            "For a BOX, use `meshrates mesh box --size X Y Z -o out.msh`."
        )
    raw, first = RawMesh(np.concatenate([surface.points for surface in surfaces])), 0
    uses = Counter(name for surface in surfaces for name in (surface.name, *surface.regions))
    for surface in surfaces:
        kept = np.flatnonzero(~surface.removed)
        handles = raw.add(TRIANGLE, first + surface.triangles[kept], kept)
        raw.group(handles, name=surface.name)
        for name, chosen in surface.regions.items():
            label = name if uses[name] == 1 else f"{surface.name}.{name}"
            raw.group(handles[chosen[kept]], name=label)
        first += len(surface.points)
    if boxes:
        raw.caution(f"Left out the BOX {shown(', '.join(boxes))}.", "Write it as a POLYGON_LIST.")
    return raw


def _plain_text(source: Source, file: Source) -> str:
    """Without comments, which may nest, and quoted text, and with included files in place."""
    text, parts, depth, position = decode(file.data), [], 0, 0
    while match := (re.compile(r"/\*|\*/") if depth else _TEXT_OR_COMMENT).search(text, position):
        parts.append(" " if depth else text[position : match.start()] + " ")
        depth, position = max(0, depth + (match[0] == "/*") - (match[0] == "*/")), match.end()
        if match[0].startswith("INCLUDE_FILE"):
            if match[3]:
                raise _computed(match[0])
            if (path := file.named(match[2])) not in source.files:
                parts.append(_plain_text(source, source.companion(path)))
    if computed := re.search(r"INCLUDE_FILE.*", text := "".join(parts) + text[position:]):
        raise _computed(computed[0])
    return text


def _parsed(text: str) -> _Braces:
    open_blocks = [_Braces()]
    for before, brace in re.findall(r"([^{}]*+)([{}]|\Z)", text):
        open_blocks[-1].text += before
        if brace == "{":
            open_blocks.append(_Braces(before.rstrip()[-_HEADING:]))
            open_blocks[-2].blocks.append(open_blocks[-1])
        elif brace:
            if len(open_blocks) == 1:
                raise damaged("a brace closes that was never opened")
            open_blocks.pop()
    if len(open_blocks) > 1:
        raise cut_short()
    return open_blocks[0]


def _object(
    source: Source,
    block: _Braces,
    defined: dict[str, list[_Surface]],
    unknown: list[str],
    scope: str,
) -> list[_Surface]:
    """The surfaces of an object, which may be a copy of another or a set of others."""
    if not (match := _OBJECT.search(block.heading)):
        return []
    _, name, kind, original = match.groups()
    if kind.endswith("_SITE"):
        surfaces = []
    elif kind != "OBJECT":
        surfaces = [_surface(name, block)]
    elif original:
        unknown += [] if {scope + original, original} & defined.keys() else [original]
        surfaces = defined.get(scope + original) or defined.get(original, [])
        surfaces = [
            replace(surface, name=f"{name}.{surface.name}" if surfaces[1:] else name)
            for surface in surfaces
        ]
    else:
        inner = f"{scope}{name}."
        surfaces = [
            s for part in block.blocks for s in _object(source, part, defined, unknown, inner)
        ]
    for surface in surfaces:
        source.allowance.spend(_BYTES_PER_COPY + surface.points.nbytes + surface.triangles.nbytes)
    defined[scope + name] = [replace(s, points=_moved(s.points, block)) for s in surfaces]
    return defined[scope + name]


def _surface(name: str, block: _Braces) -> _Surface:
    points, corners = (
        table(_numbers(" ".join(part.text for part in block.within(keyword))), 3)
        for keyword in ("VERTEX_LIST", "ELEMENT_CONNECTIONS")
    )
    if not len(corners) and block.heading.endswith("POLYGON_LIST"):
        raise damaged(f"{shown(name)} has no ELEMENT_CONNECTIONS")
    if ((corners < 0) | (corners >= len(points))).any():
        raise damaged(f"a triangle of {shown(name)} has a vertex that is not in its VERTEX_LIST")
    surface = _Surface(name, points, whole(corners), {}, np.zeros(len(corners), dtype=bool))
    for regions in block.within("DEFINE_SURFACE_REGIONS"):
        for region in regions.blocks:
            if match := _REGION.search(region.heading):
                surface.regions[match[2]] = _chosen(region, surface)
    for removal in block.within("REMOVE_ELEMENTS"):
        surface.removed |= _chosen(removal, surface)
    return surface


def _chosen(block: _Braces, surface: _Surface) -> Bools:
    """The triangles of a region. One that starts by excluding starts from all."""
    chosen = np.zeros(len(surface.triangles), dtype=bool)
    settings = [
        (key, value.strip("[] \t\r\n"))
        for key, value, _ in _SETTING.findall(block.text)
        if re.fullmatch("ELEMENT_LIST|(IN|EX)CLUDE_(ELEMENTS|REGION)", key) and len(chosen)
    ]
    for position, (key, value) in enumerate(settings):
        is_included = not key.startswith("EXCLUDE")
        chosen |= position == 0 and not is_included
        if key.endswith("REGION"):
            if value not in surface.regions:
                raise damaged(f"{shown(surface.name)} has no region {shown(value)}")
            chosen[surface.regions[value]] = is_included
            continue
        for item in value.replace("ALL_ELEMENTS", f"0 TO {len(chosen) - 1}").split(","):
            ends = whole(_numbers(item.replace("TO", " ")), "an element")
            if len(ends) and not 0 <= ends[0] <= ends[-1] < len(chosen):
                raise damaged(f"{shown(surface.name)} has no element {shown(item.strip())}")
            chosen[slice(ends[0], ends[-1] + 1) if len(ends) else slice(0)] = is_included
    return chosen


def _moved(points: Floats, block: _Braces) -> Floats:
    for key, value, operator in _SETTING.findall(block.text) if len(points) else ():
        if key == "ROTATE":
            raise Defect("ROTATE is not applied. Apply it in CellBlender, and export again.")
        if key in ("TRANSLATE", "SCALE"):
            if operator or len(vector := _numbers(value)) not in (1, 3):
                raise _computed(value + operator)
            points = points + vector if key == "TRANSLATE" else points * vector
    return points


def _numbers(text: str) -> Floats:
    if computed := re.search(r"(?<![\d.])[A-Za-z_]\w*|[*/^()]|[\d.]\s*[-+]|[-+]\s", text):
        raise _computed(text[computed.start() :].partition("\n")[0])
    return Scanner(re.sub(r"[\[\],]", " ", text).encode(), first_line=None).floats()


def _computed(text: str) -> Defect:
    return Defect(
        f"{shown(text.strip())} is a variable or a formula, which is not evaluated. "
        "Write its value in its place."
    )
