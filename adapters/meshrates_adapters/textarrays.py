"""Arrays inside text files: little-endian bytes, deflated by zlib, in base64."""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.formats.interface import Allowance, InputError

_TYPES = {
    name: np.dtype(name).newbyteorder("<")
    for name in ("int8", "int16", "int32", "int64", "float64")
}
_SAMPLE_BYTES = 1 << 16
_WORTH_DEFLATING = 0.8  # a sample must shrink to this share of its size to repay the time


@dataclass(frozen=True)
class TextArray:
    """`length` numbers of one `type`, in C order."""

    name: str
    type: str
    length: int
    text: str


def encode(name: str, array: NDArray[Any]) -> TextArray:
    type_name = "float64" if array.dtype.kind == "f" else _narrowest(array)
    data = array.astype(_TYPES[type_name], copy=False).tobytes()
    # Most doubles hardly shrink, and trying would take most of an export's time.
    sample = data[len(data) // 2 :][:_SAMPLE_BYTES]
    level = 1 if len(zlib.compress(sample, 1)) < _WORTH_DEFLATING * len(sample) else 0
    text = base64.b64encode(zlib.compress(data, level)).decode("ascii")
    return TextArray(name, type_name, array.size, text)


def decode_all(stored: Iterable[TextArray], path: Path) -> dict[str, NDArray[Any]]:
    """The flat arrays of the file `path`, by name."""
    arrays, allowance = {}, Allowance(path)
    for entry in stored:
        if entry.type not in _TYPES or entry.length < 0:
            raise _unreadable(entry, path)
        size = entry.length * _TYPES[entry.type].itemsize
        allowance.spend(size)
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(base64.b64decode(entry.text), size + 1)
        except (ValueError, zlib.error):
            raise _unreadable(entry, path) from None
        if len(data) != size or not inflater.eof:  # the end of the stream holds its checksum
            raise _unreadable(entry, path)
        arrays[entry.name] = np.frombuffer(bytearray(data), _TYPES[entry.type])
    return arrays


def _narrowest(array: NDArray[Any]) -> str:
    largest = max(int(array.max(initial=0)), -1 - int(array.min(initial=0)))
    return next(f"int{bits}" for bits in (8, 16, 32, 64) if largest < 1 << (bits - 1))


def _unreadable(entry: TextArray, path: Path) -> InputError:
    return InputError(f"{path}: its array {entry.name!r} is damaged. Export it again.")
