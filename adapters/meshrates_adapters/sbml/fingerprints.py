"""Fingerprints of the standard SBML in an export, by which a later edit is found and named.

A fingerprint covers what an element means. It leaves out what tools change when they merely save
a file: layout, names and notes, the spelling of numbers, and digits beyond libSBML's fifteen.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from meshrates.formats.interface import Element
from meshrates_adapters.read_errors import refuse_stale
from meshrates_adapters.sbml.elements import children, local_name

_EDITS_NAMED = 3  # keeps the message to a line or two
_COMMENTARY = {"notes", "annotation", "listOfLayouts"}
_DESCRIPTIVE = {"name", "metaid", "sboTerm"}
_DEFAULTS = {("fast", "false")}
_IMPLIED = {"degree()[cn:2]", "logbase()[cn:10]"}


def parts(model: Element) -> Iterator[tuple[str, Element]]:
    """Each member of the model's lists and its geometry's, with a label such as "species A"."""
    for child in children(model):
        tag = local_name(child.tag)
        if tag in _COMMENTARY:
            continue
        if tag == "geometry" or tag.startswith("listOf"):
            yield from parts(child)
        else:
            keys = {local_name(name): value for name, value in child.items()}
            key = keys.get("variable") or keys.get("symbol") or keys.get("id")
            yield (f"{tag} {key}" if key else tag), child


def of_parts(
    model: Element,
    document: Mapping[str, Any],
    free: Iterable[str] = (),
    covered: Iterable[tuple[str, Element]] | None = None,
) -> dict[str, str]:
    """The fingerprint of each part, or of those `covered`, by label.

    The attributes named in `free` are read from the file, and so may change.
    """
    ignored = _DESCRIPTIVE.union(free)
    constants = [[entry["name"], entry["diffusion"]] for entry in document["species"]]
    meanings = {
        "the model's choice of units": _attributes(model, ignored | {"id"}),
        "the network in the annotation": json.dumps(
            [document["unit"], constants, document["reactions"]], sort_keys=True
        ),
    }
    for label, element in parts(model) if covered is None else covered:
        meanings[label] = meanings.get(label, "") + _meaning(element, ignored)
    return {
        label: hashlib.sha256(meaning.encode()).hexdigest()[:12]
        for label, meaning in meanings.items()
    }


def check(recorded: Mapping[str, str], found: Mapping[str, str]) -> None:
    edits = [
        f"{label} was {'changed' if label in found else 'removed'}"
        for label in recorded
        if recorded[label] != found.get(label)
    ] + [f"{label} was added" for label in found if label not in recorded]
    if edits:
        unnamed = len(edits) - _EDITS_NAMED
        others = f", and {unnamed} more" if unnamed > 0 else ""
        refuse_stale(", ".join(edits[:_EDITS_NAMED]) + others)


def number_in(cn: Element) -> float:
    """The value of a MathML number."""
    first, *others = [cn.text or "", *(separator.tail or "" for separator in children(cn))]
    if cn.get("type") == "rational":
        return float(first) / float(others[0])
    if cn.get("type") == "e-notation":
        return float(f"{first.strip()}e{others[0].strip()}")
    return float(first)


def _meaning(element: Element, ignored: set[str]) -> str:
    tag = local_name(element.tag)
    if tag == "cn":
        return f"cn:{number_in(element):.15g}"
    inner = [_meaning(child, ignored) for child in _operands(element)]
    inner = [meaning for meaning in inner if meaning not in _IMPLIED]
    if tag.startswith("listOf"):
        inner.sort()
    words = (element.text or "").replace(",", " ").replace(";", " ").split()
    return f"{tag}({_attributes(element, ignored)})[{' '.join(words + inner)}]"


def _operands(element: Element) -> Iterator[Element]:
    """The children that matter. Sums within sums are opened, as libSBML does, and products too."""
    operator = _operator(element)
    for child in children(element):
        tag = local_name(child.tag)
        if operator in ("plus", "times") and _operator(child) == operator:
            yield from list(_operands(child))[1:]
        elif tag not in _COMMENTARY and not (tag.startswith("listOf") and not len(child)):
            yield child


def _operator(element: Element) -> str | None:
    if local_name(element.tag) != "apply" or not (operands := children(element)):
        return None
    return local_name(operands[0].tag)


def _attributes(element: Element, ignored: set[str]) -> str:
    pairs = sorted((local_name(name), value.strip()) for name, value in element.items())
    return " ".join(
        f"{name}={_rounded(value)}"
        for name, value in pairs
        if name not in ignored and (name, value) not in _DEFAULTS
    )


def _rounded(value: str) -> str:
    try:
        return f"{float(value) + 0.0:.15g}"
    except ValueError:
        return value
