"""Our annotation of an SBML model: sections of JSON, and arrays."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lxml import etree
from numpy.typing import NDArray

from meshrates.formats.interface import Element, InputError, read_xml
from meshrates_adapters import textarrays
from meshrates_adapters.read_errors import too_new
from meshrates_adapters.sbml.elements import add, local_name, part_of

LAYOUT_VERSION = 1

_CHUNK = 1_000_000  # characters; libxml2 by default refuses a text of more than ten times this
# libSBML does not escape text that looks like an entity, so JSON's own escapes are used.
_MARKUP = {ord(character): f"\\u{ord(character):04x}" for character in "<>&"}


@dataclass(frozen=True)
class Annotation:
    sections: Mapping[str, Any]
    arrays: dict[str, NDArray[Any]]


def add_annotation(model: Element, namespace: str, content: Annotation) -> None:
    ours = etree.SubElement(
        part_of(model, "annotation"),
        f"{{{namespace}}}discretisation",
        version=str(LAYOUT_VERSION),
        nsmap={"mr": namespace},
    )
    for name, section in content.sections.items():
        add(ours, "json", name=name).text = json.dumps(section, indent=1).translate(_MARKUP)
    for name, array in content.arrays.items():
        stored = textarrays.encode(name, array)
        element = add(ours, "array", name=name, type=stored.type, length=stored.length)
        for start in range(0, len(stored.text), _CHUNK):
            add(element, "chunk").text = stored.text[start : start + _CHUNK]


def read_annotated(path: Path, namespace: str) -> tuple[Element, Annotation]:
    """The `model` element of a file, and our annotation of it."""
    root = read_xml(path)
    ours = root.find(f"{{*}}model/{{*}}annotation/{{{namespace}}}discretisation")
    if local_name(root.tag) != "sbml" or ours is None:
        raise InputError("its meshrates annotation is missing. Export it again")
    if ours.get("version") != str(LAYOUT_VERSION):
        raise too_new(f"its annotation has version {ours.get('version')}")
    sections = {child.get("name"): json.loads(child.text) for child in ours.iterchildren("{*}json")}
    arrays = textarrays.decode_all(map(_text_array, ours.iterchildren("{*}array")), path)
    return ours.getparent().getparent(), Annotation(sections, arrays)


def _text_array(element: Element) -> textarrays.TextArray:
    text = "".join(chunk.text or "" for chunk in element.iterchildren("{*}chunk"))
    keys = element.attrib
    return textarrays.TextArray(keys["name"], keys["type"], int(keys["length"]), text)
