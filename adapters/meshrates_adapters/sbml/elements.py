"""Building SBML elements with lxml."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from lxml import etree

from meshrates.formats.interface import Element

CORE = "http://www.sbml.org/sbml/level3/version2/core"
SPATIAL = "http://www.sbml.org/sbml/level3/version1/spatial/version1"
MATHML = "http://www.w3.org/1998/Math/MathML"
_XHTML = "http://www.w3.org/1999/xhtml"

_LISTS = (
    "UnitDefinitions",
    "Compartments",
    "Species",
    "Parameters",
    "InitialAssignments",
    "Rules",
    "Reactions",
    "Events",
)
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffd-\uffff]")  # or refused by VCell


def text_of(value: object) -> str:
    """A value as XML Schema spells it. Numbers keep every digit."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if math.isfinite(value):
            return repr(float(value)).removesuffix(".0")
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return _NOT_IN_XML.sub("?", str(value))


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """A new child in the namespace of its parent. Attributes that are None are left out."""
    namespace = parent.tag[: parent.tag.index("}") + 1]
    values = {name: text_of(value) for name, value in attributes.items() if value is not None}
    return etree.SubElement(parent, namespace + tag, values)


def add_spatial(parent: Element, tag: str, **attributes: object) -> Element:
    return set_spatial(etree.SubElement(parent, f"{{{SPATIAL}}}{tag}"), **attributes)


def set_spatial(element: Element, **attributes: object) -> Element:
    for name, value in attributes.items():
        if value is not None:
            element.set(f"{{{SPATIAL}}}{name}", text_of(value))
    return element


def local_name(qualified: str) -> str:
    return qualified.rpartition("}")[2]


def children(element: Element) -> list[Element]:
    """The child elements, without comments and processing instructions."""
    return list(element.iterchildren("{*}*"))


def new_model(identifier: str, name: str, *, spatial: bool) -> Element:
    """The `model` of a new document, with its lists in the standard's order and still empty."""
    namespaces = {None: CORE, "spatial": SPATIAL} if spatial else {None: CORE}
    root = etree.Element(f"{{{CORE}}}sbml", level="3", version="2", nsmap=namespaces)
    if spatial:
        set_spatial(root, required=True)
    model = add(root, "model", id=identifier, name=name)
    for tag in ("notes", "annotation", *(f"listOf{kind}" for kind in _LISTS)):
        add(model, tag)
    return model


def part_of(model: Element, tag: str) -> Element:
    return model.find(f"{{{CORE}}}{tag}")


def add_notes(model: Element, paragraphs: Iterable[str]) -> None:
    body = etree.SubElement(part_of(model, "notes"), f"{{{_XHTML}}}body", nsmap={None: _XHTML})
    for paragraph in paragraphs:
        add(body, "p").text = text_of(paragraph)


def drop_empty_lists(model: Element) -> None:
    """Remove the lists that stayed empty, which the spatial package forbids."""
    for parent in (model, *model.iterchildren(f"{{{SPATIAL}}}geometry")):
        for child in children(parent):
            if local_name(child.tag).startswith("listOf") and not len(child):
                parent.remove(child)


def save(model: Element, path: Path) -> None:
    with path.open("wb") as stream:
        model.getroottree().write(stream, encoding="UTF-8", xml_declaration=True, pretty_print=True)
