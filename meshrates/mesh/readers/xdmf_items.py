"""XDMF's data items: numbers in the XML itself, in an HDF5 file, or in a file of raw bytes."""

import math
import re
from typing import Any

from numpy.typing import NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers.parsing.scanner import Scanner, cut_short, damaged, numbers_in, shown
from meshrates.mesh.readers.parsing.source import Source
from meshrates.support.containers.limits import Allowance
from meshrates.support.containers.xmlfile import Element

_KINDS = {"": "f", "float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}

# Only plain paths are followed: XPath in full is a programming language.
_PLAIN_PATH = re.compile(r"""/Xdmf((?:/\w+(?:\[(?:[1-9]\d{0,5}|@\w+=(?:"[^"]*"|'[^']*'))\])?)+)""")


def option(element: Element, *names: str) -> str:
    """The first of these attributes that is there, in lower case; otherwise empty."""
    return next((str(element.get(name)).strip().lower() for name in names if element.get(name)), "")


def item_values(source: Source, item: Element) -> NDArray[Any]:
    if item is not None and item.get("Reference"):
        reference = item.text if option(item, "Reference") == "xml" else item.get("Reference")
        path = _PLAIN_PATH.fullmatch((reference or "").strip())
        item = item.getroottree().find(f".{path[1]}") if path else None
    if item is None or item.get("Reference"):
        raise damaged("a topology or a geometry has no data")
    if (kind := option(item, "ItemType")) not in ("", "uniform"):
        raise Defect(f"data items of type {shown(kind)} are not supported. Save the mesh as .vtu.")
    shape = tuple(numbers_in(item.get("Dimensions")).integers().tolist())
    storage, text = option(item, "Format") or "xml", (item.text or "").strip()
    if storage == "hdf":
        values = _from_hdf5(source, text)
    elif storage == "binary":
        scanner = Scanner(source.companion(source.named(text)).binary)
        scanner.position = numbers_in(item.get("Seek", "0")).count()
        values = scanner.binary(_dtype(item), math.prod(shape))
    else:
        values = numbers_in(text).floats() if "f" in _dtype(item) else numbers_in(text).integers()
    if values.size < math.prod(shape):
        raise cut_short()
    fits = 0 < values.size == math.prod(shape) and len(shape) == 2 and min(shape) > 0
    return values.reshape(shape) if fits else values


def _dtype(item: Element) -> str:
    name = option(item, "NumberType", "DataType")
    size = "1" if name.endswith("char") else option(item, "Precision") or "4"
    if name not in _KINDS or size not in (("4", "8") if _KINDS[name] == "f" else tuple("1248")):
        raise damaged(f"a data item has the unknown type {shown(f'{name} {size}')}")
    return f"{'>' if option(item, 'Endian') == 'big' else '<'}{_KINDS[name]}{size}"


def _from_hdf5(source: Source, address: str) -> NDArray[Any]:
    from meshrates.support.containers import hdf5

    name, _, inside = address.rpartition(":")
    path = source.named(name)
    source.files.append(path)
    with hdf5.opened(path) as file:
        values = hdf5.array(hdf5.member(file, inside.strip()), Allowance(path))
    if values.dtype.kind not in "iuf":
        raise damaged(f"{shown(address)} does not hold numbers")
    return values
