"""StochSS's labels for the vertices of a DOLFIN mesh: subdomain text, or a `.domn` domain."""

import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from meshrates.mesh.mesh import EXACT_INTEGERS
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.errors import InputError
from meshrates.support.files import decode

_SAME_POINT = 1e-6  # of the mesh's extent, which allows for coordinates rounded as text


def add_subdomains(source: Source, raw: RawMesh) -> None:
    stems = dict.fromkeys([source.stem, source.stem.removesuffix("_mesh")])
    endings = ("_subdomains.txt", ".subdomain.txt", "_subdomain.txt", ".txt")
    text = source.beside(*(stem + ending for ending in endings for stem in stems))
    if text and _add_text(source, text, raw):
        return
    if domain := source.beside(f"{source.stem}.domn"):
        _add_domain(source, domain, raw)


def _add_text(source: Source, path: Path, raw: RawMesh) -> bool:
    """Lines of `vertex,subdomain`. A text file with few such lines is about something else."""
    if not path.is_file() or not path.stat().st_size:
        return False
    lines = enumerate(decode(Source(path).data).split("\n"), start=1)
    rows = [(n, line.strip()) for n, line in lines if line.strip(" \t,;") and line[0] != "#"]
    labels = [row[1] for _, line in rows if (row := _row(line))]
    if rows and _is_heading(rows[0][1], set(labels)):
        del rows[0]
    if not labels or (2 * len(labels) < len(rows) and not _row(rows[0][1])):
        return False
    members: dict[int | str, list[int]] = defaultdict(list)
    for number, line in rows:
        if not (row := _row(line)) or not 0 <= row[0] < len(raw.points):
            raise InputError(
                f"{path}: line {number} is {shown(line)}, not a vertex from 0 to "
                f"{len(raw.points) - 1} and its subdomain. Mend it, or move this file away."
            )
        members[row[1]].append(row[0])
    handles = raw.add_vertices()
    for label, vertices in members.items():
        raw.group(handles[vertices], *((label, None) if isinstance(label, int) else (None, label)))
    source.files.append(path)
    share = "" if len(rows) >= len(handles) else f", which lists {len(rows):,} of the vertices"
    raw.notes.append(f"Took the vertex tags from {path.name}{share}.")
    return True


def _is_heading(line: str, labels: set[int | str]) -> bool:
    """A line that holds a number, or a label of the rows below, is a damaged row."""
    words = _words(line)
    return all(isinstance(word, str) for word in words) and labels.isdisjoint(words[-1:])


def _row(line: str) -> tuple[int, int | str] | None:
    match _words(line):
        case [int(vertex), label]:
            return vertex, label
    return None


def _words(line: str) -> list[int | str]:
    """Also as a spreadsheet saves it: with semicolons, decimal commas or empty columns."""
    separator = next((mark for mark in ";\t," if mark in line), None)
    if separator is None and re.search("[A-DF-Za-df-z]", line):
        return [line]  # spaces part numbers, as NumPy saves them, but not the words of prose
    words = filter(None, (word.strip(' "') for word in line.split(separator)))
    return [_whole_or_text(word) for word in words]


def _whole_or_text(word: str) -> int | str:
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return word
    return int(number) if number.is_integer() and abs(number) < EXACT_INTEGERS else word


def _add_domain(source: Source, path: Path, raw: RawMesh) -> None:
    """The particles' types, if the particles are the mesh's vertices."""
    try:
        domain = json.loads(decode(Source(path).data))
        points = np.array([particle["point"] for particle in domain["particles"]], dtype=float)
        types = np.array([particle["type"] for particle in domain["particles"]], dtype=np.int64)
        names = {int(kind["typeID"]): str(kind["name"]) for kind in domain["types"]}
        gap = np.abs(points[:, : raw.points.shape[1]] - raw.points).max()
        fits = (
            types.shape == (len(raw.points),)
            and gap <= _SAME_POINT * np.ptp(raw.points, axis=0).max()
        )
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        fits = False
    if fits:
        source.files.append(path)
        raw.group_by(raw.add_vertices(), types, names)
        raw.notes.append(f"Took the vertex tags from {path.name}.")
    else:
        raw.notes.append(f"Ignored {path.name}, whose particles are not this mesh's vertices.")
