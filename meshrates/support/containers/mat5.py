"""MAT versions 5 to 7: a tree of tagged elements, each variable possibly compressed."""

import math
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.support.containers import matvalues
from meshrates.support.containers.limits import Allowance
from meshrates.support.containers.matvalues import BYTES_PER_VALUE, Damaged, Opaque, Selection

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}

_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_LOGICAL, _COMPLEX = 0x200, 0x800
_MOST_AXES = 32  # as many as every NumPy allows
_MOST_ELEMENTS = 2**62  # so that a count fits a 64-bit integer
_MOST_NUMBERS = 2**40  # beyond any memory; NumPy refuses huge shapes even for empty arrays


def read(content: bytes, wanted: Selection, allowance: Allowance) -> dict[str, Any]:
    order = "<" if content[126:128] == b"IM" else ">"
    file = _Parser(memoryview(content)[128:], order, allowance)
    variables: dict[str, Any] = {}
    while any(file.data[file.position : file.position + 8]):  # zeros may pad the end
        start = file.position
        kind, size = file.tag()
        if kind == _COMPRESSED:
            variables |= _compressed_variable(file.take(size), wanted, order, allowance)
        else:
            file.position = start
            variables |= file.variable(wanted)
    return variables


def _compressed_variable(
    packed: memoryview, wanted: Selection, order: str, allowance: Allowance
) -> dict[str, Any]:
    """Read a compressed variable, unpacking it in full only if it is wanted."""
    start = _Parser(_unpacked(packed, 4096), order, allowance)
    size = start.tag()[1]
    if not size or not _is_wanted(start.heading()[2], wanted):
        return {}
    allowance.spend(size)
    return _Parser(_unpacked(packed, size + 64, whole=True), order, allowance).variable(wanted)


def _is_wanted(name: str, wanted: Selection) -> bool:
    """MATLAB keeps the content of objects in a variable without a name."""
    return bool(name) and (wanted is None or name in wanted)


def _unpacked(packed: memoryview, limit: int, whole: bool = False) -> memoryview:
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(packed if whole else packed[: 2**16], limit)
    except zlib.error:
        raise Damaged("a variable cannot be decompressed") from None
    if whole and not stream.eof:
        raise Damaged("a compressed variable is incomplete")
    return memoryview(content)


class _Parser:
    def __init__(self, data: memoryview, order: str, allowance: Allowance) -> None:
        self.data, self.position = data, 0
        self._order, self._allowance = order, allowance

    def take(self, size: int) -> memoryview:
        if size > len(self.data) - self.position:
            raise Damaged("it ends inside a variable")
        self.position += size
        return self.data[self.position - size : self.position]

    def tag(self) -> tuple[int, int]:
        kind, size = struct.unpack(f"{self._order}II", self.take(8))
        return kind, size

    def heading(self) -> tuple[int, tuple[int, ...], str]:
        """The flags, whose low byte is the class, then the shape and the name."""
        flags = self._integers()
        if not flags:
            raise Damaged("an array has no class")
        shape = (1, 1) if flags[0] & 0xFF == _OPAQUE else tuple(self._integers())
        if (
            not 2 <= len(shape) <= _MOST_AXES
            or min(shape) < 0
            or math.prod(filter(None, shape)) > _MOST_ELEMENTS
        ):
            raise Damaged("an array has an impossible shape")
        return flags[0], shape, self._element()[1].tobytes().decode("latin-1")

    def variable(self, wanted: Selection) -> dict[str, Any]:
        """The next variable under its name, or nothing if it is not wanted."""
        start = self.position
        kind, size = self.tag()
        if kind != _MATRIX:
            raise Damaged("a variable has an unknown type")
        name, end = self.heading()[2] if size else "", start + 8 + size
        following = self.data[end : end + 4].tobytes()
        is_true_size = end == len(self.data) or following.strip(b"\0") in (b"\x0e", b"\x0f")
        self.position, found = start, {}
        if _is_wanted(name, wanted):
            found[name] = self._child(wanted and wanted[name], 0)
        elif not is_true_size:
            self._skip_child(0)
        if is_true_size:
            self.position = end
        return found

    def _matrix(self, wanted: Selection, depth: int) -> Any:
        flags, shape, _ = self.heading()
        kind, count = flags & 0xFF, math.prod(shape)
        if kind in (_OBJECT, _FUNCTION, _OPAQUE):
            return Opaque("function handle" if kind == _FUNCTION else "object")
        if kind == _SPARSE:
            return self._sparse(flags, shape)
        if kind in (_CELL, _STRUCT):
            self._allowance.spend(BYTES_PER_VALUE * count)
            if kind == _CELL:
                return [self._child(None, depth) for _ in range(count)]
            return self._structs(count, wanted, depth)
        if kind == _CHAR:
            return self._text(shape)
        if kind not in _NUMERIC_CLASSES or math.prod(filter(None, shape)) > _MOST_NUMBERS:
            raise Damaged("an array has an unknown class or an impossible shape")
        values = self._numbers(flags, _NUMERIC_CLASSES[kind])
        if len(values) != count:
            raise Damaged("an array does not match its shape")
        return values.reshape(shape, order="F")

    def _element(self) -> tuple[int, NDArray[Any]]:
        """The stored type and the values of a plain element. Up to 4 bytes may share its tag."""
        start = self.position
        kind, size = self.tag()
        if kind >> 16:
            kind, body = kind & 0xFFFF, self.data[start + 4 : start + 8][: kind >> 16]
        else:
            body = self.take(size)
            self.position = min(self.position + -size % 8, len(self.data))
        if kind not in _STORED_TYPES:
            raise Damaged("an element has an unknown type")
        dtype = np.dtype(self._order + _STORED_TYPES[kind])
        return kind, np.frombuffer(body, dtype, len(body) // dtype.itemsize)

    def _integers(self) -> list[int]:
        values = self._element()[1]
        if values.dtype.kind == "f" or len(values) > _MOST_AXES:
            raise Damaged("the description of an array is garbled")
        return [int(value) for value in values]

    def _numbers(self, flags: int, dtype: str) -> NDArray[Any]:
        """MATLAB stores numbers in the narrowest type that holds them."""
        stored = self._element()[1]
        self._allowance.spend(len(stored) * np.dtype(dtype).itemsize - stored.nbytes)
        with np.errstate(all="ignore"):
            values = stored.astype(bool if flags & _LOGICAL else dtype)
            if flags & _COMPLEX:
                imaginary = self._element()[1]
                if len(imaginary) != len(values):
                    raise Damaged("a complex array has unequal parts")
                return np.asarray(values + 1j * imaginary)
        return values

    def _text(self, shape: tuple[int, ...]) -> str | list[str]:
        kind, units = self._element()
        if kind == _UTF8:
            decoded = units.tobytes().decode(errors="replace")
            if shape[0] == 1:
                return decoded
            units = np.frombuffer(decoded.encode("utf-32-le"), "<u4")
        if not len(units):
            return ""
        if len(units) != math.prod(shape) or units.dtype.kind == "f":
            raise Damaged("a text does not match its shape")
        return matvalues.text(units.reshape(shape, order="F"), self._allowance)

    def _sparse(self, flags: int, shape: tuple[int, ...]) -> Any:
        rows, starts = self._element()[1], self._element()[1]
        if len(shape) != 2 or len(starts) <= shape[1]:
            raise Damaged("a sparse matrix does not match its shape")
        starts, values = starts[: shape[1] + 1], self._numbers(flags, "f8")
        if flags & _LOGICAL and len(values) < starts[-1] <= len(rows):
            values = np.ones(len(rows), dtype=bool)  # MATLAB calls the bytes doubles
        return matvalues.sparse_matrix(shape[0], starts, rows, values)

    def _structs(self, count: int, wanted: Selection, depth: int) -> Any:
        width, packed = max([*self._integers(), 1]), self._element()[1].tobytes()
        self._allowance.spend(BYTES_PER_VALUE * max(count, 1) * (len(packed) // width))
        names = [
            packed[start : start + width].partition(b"\0")[0].decode("latin-1")
            for start in range(0, len(packed), width)
        ]
        structs: list[dict[str, Any]] = [{} for _ in range(count)]
        for fields in structs:
            for name in names:
                if wanted is None or name in wanted:
                    fields[name] = self._child(wanted and wanted[name], depth)
                else:
                    self._skip_child(depth)
        return structs[0] if count == 1 else structs

    def _child(self, wanted: Selection, depth: int) -> Any:
        kind, size = self.tag()
        if kind != _MATRIX or depth > matvalues.MAX_DEPTH:
            raise Damaged("a struct or a cell array is garbled")
        if not size:
            return np.empty((0, 0))
        end = self.position + size
        value = self._matrix(wanted, depth + 1)
        # Octave overstates the size of some texts, so a size is used only where it has to be.
        if isinstance(value, Opaque):
            self.take(max(end - self.position, 0))
        return value

    def _skip_child(self, depth: int) -> None:
        start = self.position
        kind, size = self.tag()
        if kind == _MATRIX and size and self.heading()[0] & 0xFF in (_SPARSE, *_NUMERIC_CLASSES):
            self.position = start
            self.take(8 + size)
        else:
            self.position = start
            self._child({}, depth)
