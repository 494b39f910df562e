"""Writing MAT v5 files, and replacing single values in existing ones.

An element is a list of buffers. So its size is known before any byte is written, large arrays
are not copied, and the untouched parts of another tool's file pass through as they are.
"""

import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from meshrates.formats.interface import InputError, canonical

HEADER = b"MATLAB 5.0 MAT-file, written by meshrates"
LARGEST_VARIABLE = 2**31 - 1  # bytes: MATLAB's own limit for this format

Buffers: TypeAlias = list[bytes | memoryview]
Changes: TypeAlias = Mapping[tuple[str, ...], Any]

# The format's numbers for array classes, and for the types of stored data.
_STRUCT, _CHAR, _SPARSE, _OPAQUE = 2, 4, 5, 17
_CLASSES = {"f8": 6, "i4": 12, "i8": 14}
_TYPES = {"i1": 1, "u1": 2, "i4": 5, "u4": 6, "f8": 9, "i8": 12}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_FIELD_WIDTH = 32
_HEAD_BYTES = 4096  # ample for a variable's flags, shape and name


class TooLarge(InputError):
    def __init__(self) -> None:
        super().__init__("MAT v5 holds at most 2 GiB in one variable")


def write(path: Path, variables: Mapping[str, Any]) -> None:
    """Write uncompressed, as PyURDME's solver needs."""
    codec = _Codec("<")
    elements = [codec.matrix(value, name.encode()) for name, value in variables.items()]
    with path.open("wb") as stream:
        stream.write(HEADER.ljust(116) + bytes(8) + b"\x00\x01IM")
        for element in elements:
            stream.writelines(element)


def copy_with(source: Path, target: Path, changes: Changes) -> None:
    """Copy a file that was read without fault, with new values at places like ("umod", "D")."""
    content = memoryview(source.read_bytes())
    codec = _Codec("<" if bytes(content[126:128]) == b"IM" else ">")
    header = bytearray(content[:128])
    (objects_at,) = struct.unpack_from(f"{codec.order}Q", header, 116)
    offset = 128
    with target.open("wb") as stream:
        stream.write(header)
        for kind, data, whole in codec.elements(content[128:]):
            if offset == objects_at:  # MATLAB finds the contents of its objects by this offset
                struct.pack_into(f"{codec.order}Q", header, 116, stream.tell())
            offset += len(whole)
            stream.writelines(codec.variable_with(kind, data, changes) or [whole])
        stream.seek(0)
        stream.write(header)


class _Codec:
    """Data elements in one byte order."""

    def __init__(self, order: str) -> None:
        self.order = order

    def element(self, kind: int, content: Buffers) -> Buffers:
        size = sum(map(len, content))
        if size > LARGEST_VARIABLE:
            raise TooLarge
        padding = 0 if kind == _COMPRESSED else -size % 8
        return [struct.pack(f"{self.order}II", kind, size), *content, bytes(padding)]

    def numbers(self, values: Any, code: str) -> Buffers:
        flat = np.ravel(np.asarray(values, dtype=self.order + code), order="F")
        return self.element(_TYPES[code], [flat.view(np.uint8).data])

    def matrix(self, value: Any, name: bytes = b"") -> Buffers:
        shape: tuple[int, ...]
        capacity = 0
        if isinstance(value, Mapping):
            kind, shape, content = _STRUCT, (1, 1), self._fields(value)
        elif isinstance(value, str):
            kind, shape = _CHAR, (1, len(value))
            content = self.element(_UTF8, [value.encode("ascii")])
        elif sparse.issparse(value):
            value = canonical(value)
            kind, shape, capacity = _SPARSE, value.shape, max(value.nnz, 1)
            content = self.numbers(value.indices, "i4") + self.numbers(value.indptr, "i4")
            content += self.numbers(value.data, "f8")
        else:
            code = value.dtype.str[1:]
            kind, shape, content = _CLASSES[code], (*value.shape, 1)[:2], self.numbers(value, code)
        start = self.numbers([kind, capacity], "u4") + self.numbers(shape, "i4")
        return self.element(_MATRIX, start + self.element(_TYPES["i1"], [name]) + content)

    def _fields(self, fields: Mapping[str, Any]) -> Buffers:
        # Readers expect the width in the short form, with its size and type in one word.
        content: Buffers = [struct.pack(f"{self.order}Ii", 4 << 16 | _TYPES["i4"], _FIELD_WIDTH)]
        names: Buffers = [name.encode().ljust(_FIELD_WIDTH, b"\0") for name in fields]
        content += self.element(_TYPES["i1"], names)
        for value in fields.values():
            content += self.matrix(value)
        return content

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
        """The type, the content and all the bytes of each element in a run of them."""
        while len(data) >= 8:
            kind, size = struct.unpack_from(f"{self.order}II", data)
            if kind >> 16:
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)], data[:8]
                data = data[8:]
            else:
                end = 8 + size + (0 if kind == _COMPRESSED else -size % 8)
                yield kind, data[8 : 8 + size], data[:end]
                data = data[end:]

    def variable_with(self, kind: int, data: memoryview, changes: Changes) -> Buffers | None:
        """A top-level element with the changes made, or None if none concerns it."""
        start = data
        if kind == _COMPRESSED:
            start = memoryview(zlib.decompressobj().decompress(data, _HEAD_BYTES))[8:]
        parts = [content for _, content, _ in self.elements(start[:_HEAD_BYTES])]
        if len(parts) < 3 or struct.unpack_from(f"{self.order}I", parts[0])[0] & 0xFF == _OPAQUE:
            return None
        name = bytes(parts[2])
        if not (inside := _inside(changes, name)):
            return None
        if kind != _COMPRESSED:
            return self._matrix_with(data, inside, name)
        unpacked = memoryview(zlib.decompressobj().decompress(data, LARGEST_VARIABLE))[8:]
        packer = zlib.compressobj()
        packed = [packer.compress(part) for part in self._matrix_with(unpacked, inside, name)]
        return self.element(_COMPRESSED, [*packed, packer.flush()])

    def _matrix_with(self, data: memoryview, changes: Changes, name: bytes = b"") -> Buffers:
        if () in changes:
            return self.matrix(changes[()], name)
        parts = list(self.elements(data))  # flags, shape, name, width, field names, then fields
        (width,) = struct.unpack(f"{self.order}i", parts[3][1])
        content: Buffers = [whole for _, _, whole in parts[:5]]
        for index, (_, field_data, whole) in enumerate(parts[5:]):
            field = bytes(parts[4][1][index * width : (index + 1) * width]).partition(b"\0")[0]
            inside = _inside(changes, field)
            content += self._matrix_with(field_data, inside) if inside else [whole]
        return self.element(_MATRIX, content)


def _inside(changes: Changes, name: bytes) -> Changes:
    return {place[1:]: value for place, value in changes.items() if place[0].encode() == name}
