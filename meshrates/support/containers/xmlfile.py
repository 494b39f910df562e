"""XML from anyone: no entities, no DTD, no network, and any encoding that an editor saves in."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

from meshrates.support.containers.limits import checked_size
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, decode, existing_file, text_encoding

Element: TypeAlias = Any  # of lxml, which ships no type information

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)["']""")
_PROLOGUE = re.compile(r"<!--.*?(?:-->|\Z)|<[?!][^<>]*|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def read_xml(path: PathLike) -> Element:
    """The root element of a file, without comments and processing instructions."""
    path = existing_file(path)
    checked_size(path)
    return parse_xml(path.read_bytes(), path)


def parse_xml(data: bytes, name: object) -> Element:
    """The root element of a document. Errors call it `name`."""
    return _parse(data, name, target=None)


def scan_xml(data: bytes, name: object, on_element: Callable[[str, dict[str, str]], None]) -> None:
    """Pass each element's tag and attributes to `on_element`, without building a tree."""

    class Target:
        start = staticmethod(on_element)

        def close(self) -> None:
            pass

    _parse(data, name, Target())


def root_name(start: str) -> str | None:
    """The name of the root element, without prefix, from the first text of a file."""
    if not start.lstrip("\ufeff \t\r\n").startswith("<"):
        return None
    return next((match[1] for match in _PROLOGUE.finditer(start) if match[1]), None)


def safe_utf8(data: bytes, name: object) -> bytes:
    """The document in UTF-8, whatever its declaration says, once known to declare no entities."""
    if text_encoding(data) != "utf-8" or not data.isascii():
        data = _decoded(data).encode(errors="replace")
    if b"<!ENTITY" in data:
        raise InputError(
            f"{name}: the file declares XML entities, which are never expanded. "
            "Write their values in place and remove the DOCTYPE."
        )
    return data.lstrip()


def _decoded(data: bytes) -> str:
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass  # editors change the encoding and leave the declaration
    return decode(data)


def _parse(data: bytes, name: object, target: object) -> Element:
    from lxml import etree

    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,  # arrays are often longer than libxml2's default limit of 10 MB
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        target=target,
    )
    try:
        return etree.fromstring(safe_utf8(data, name), parser)
    except etree.XMLSyntaxError as error:
        reason = " ".join(str(error.msg).split())[:160]
        raise InputError(
            f"{name}: the XML is damaged or cut short ({reason}). Save or copy it again."
        ) from None
