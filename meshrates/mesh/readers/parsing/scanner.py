"""A cursor over words, lines and binary arrays. No count in a file is trusted with memory."""

import re
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from meshrates.mesh.defects import Defect
from meshrates.mesh.mesh import is_whole
from meshrates.mesh.readers.parsing.kernels import counted_starts, scan_words
from meshrates.support.arrays import Floats, Ints

AGAIN = "Export or copy the mesh again."

_NOTHING = np.empty(0, dtype=np.int64)
_WORD = re.compile(rb"[^\0- ]+")
_WORD_OR_COMMENT = re.compile(rb"#.*|[^\0- #]+")
_NUMBER = re.compile(rb"[-+]?((\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_AS_NUMPY_READS = bytes.maketrans(bytes(range(32)) + b"dD", b" " * 32 + b"ee")  # Fortran's 1D-3
_WIDEST_EMPTY_TABLE = 64  # without rows to bound it, a stated width could ask for any memory


def cut_short() -> Defect:
    return Defect(f"the file is cut short: it holds less than it announces. {AGAIN}")


def damaged(cause: str) -> Defect:
    return Defect(f"{cause}. {AGAIN}")


def shown(word: bytes | str) -> str:
    """A piece of a file, safe and short enough for a message."""
    return repr(word[:40].decode(errors="replace") if isinstance(word, bytes) else word[:40])


def whole(numbers: NDArray[Any], what: str = "a vertex number") -> Ints:
    if numbers.dtype.kind == "f" and (wrong := ~is_whole(numbers)).any():
        raise damaged(f"{what} is {numbers[wrong][0]:g}, not a whole number")
    return numbers.astype(np.int64, copy=False)


def table(values: NDArray[Any], columns: int) -> NDArray[Any]:
    if columns <= 0 or values.size % columns:
        raise damaged(f"{values.size:,} numbers do not make rows of {columns}")
    return values.reshape(-1, columns)


def list_starts(values: Ints, lists: int) -> Ints:
    """The bounds of lists that each begin with their length."""
    if not 0 <= lists <= len(values):
        raise cut_short()
    starts = counted_starts(np.array(values, dtype=np.int64), lists)
    if not len(starts):
        raise cut_short()
    return starts


class Scanner:
    """`first_line` is the line of the file on which `data` starts, or None if it is not known."""

    def __init__(self, data: bytes, *, comments: bool = False, first_line: int | None = 1) -> None:
        self.data, self.position = data, 0
        self._bytes = np.frombuffer(data, dtype=np.uint8)
        self._comment = ord("#") if comments else -1
        self._words = _WORD_OR_COMMENT if comments else _WORD
        self._first_line = first_line

    def word(self) -> bytes:
        """The next word, which is empty at the end of the data."""
        while match := self._words.search(self.data, self.position):
            self.position = match.end()
            if match[0][0] != self._comment:
                return match[0]
        self.position = len(self.data)
        return b""

    def peek(self) -> bytes:
        position, word = self.position, self.word()
        self.position = position
        return word

    def line(self) -> bytes:
        """The rest of this line."""
        start, end = self.position, self.data.find(b"\n", self.position)
        self.position = len(self.data) if end < 0 else end + 1
        return self.data[start : self.position].strip()

    def next_line(self) -> list[bytes]:
        """The words of the next line that has any."""
        first = self.word()
        rest = self.line()
        return [first, *(rest if self._comment < 0 else rest.partition(b"#")[0]).split()]

    def integer(self) -> int:
        return int(self.integers(1)[0])

    def count(self) -> int:
        """Read a number that announces how many items follow."""
        count = self.integer()
        if count < 0:
            raise self.unexpected(str(count), "a count")
        return count

    def integers(self, count: int | None = None) -> Ints:
        """The next `count` whole numbers, or all that remain."""
        count = self._checked(count)
        values = np.empty(count, dtype=np.int64)
        found, end, all_whole = self._scan(count, values)
        if not all_whole or found < count:
            return whole(self.floats(count), "a count or an index")
        self.position = end
        return values

    def floats(self, count: int | None = None) -> Floats:
        """The next `count` numbers, or all that remain."""
        count = self._checked(count)
        found, end, _ = self._scan(count)
        text = self.data[self.position : end]
        if self._comment > 0 and b"#" in text:
            text = re.sub(rb"#.*", b"", text)
        try:
            values = np.fromstring(text.translate(_AS_NUMPY_READS), sep=" ") if found else _NOTHING
        except (ValueError, DeprecationWarning):  # which of them depends on NumPy's version
            values = _NOTHING
        if len(values) != found or found < count:
            raise self._first_non_number(found)
        self.position = end
        return values.astype(np.float64, copy=False)

    def rows(self) -> tuple[Floats, Ints]:
        """All remaining numbers, and the bounds of the lines that hold any."""
        count = self._checked(None)
        values, lines = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
        all_whole = self._scan(count, values, lines)[2]
        bounds = np.append(np.flatnonzero(np.diff(lines, prepend=-1)), count)
        return values.astype(np.float64) if all_whole else self.floats(count), bounds

    def skip(self, count: int) -> None:
        found, self.position, _ = self._scan(self._checked(count))
        if found < count:
            raise cut_short()

    def binary(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        size = np.dtype(dtype).itemsize * count
        if not 0 <= size <= len(self.data) - self.position:
            raise cut_short()
        self.position += size
        return np.frombuffer(self.data, dtype, count, self.position - size)

    def unexpected(self, word: bytes | str, wanted: str) -> Defect:
        """The error for the word that was just read."""
        if not word:
            return cut_short()
        if self._first_line is None:
            return damaged(f"found {shown(word)} where {wanted} should be")
        line = self._first_line + self.data.count(b"\n", 0, max(self.position - 1, 0))
        return damaged(f"line {line} has {shown(word)} where {wanted} should be")

    def _scan(
        self, count: int, values: Ints = _NOTHING, lines: Ints = _NOTHING
    ) -> tuple[int, int, bool]:
        return scan_words(self._bytes, self.position, count, self._comment, values, lines)

    def _checked(self, count: int | None) -> int:
        if count is None:
            return self._scan(len(self.data))[0]
        if not 0 <= 2 * count <= len(self.data) - self.position + 1:
            raise cut_short()
        return int(count)

    def _first_non_number(self, among: int) -> Defect:
        for _ in range(among):
            if not _NUMBER.fullmatch(word := self.word()):
                is_local = re.fullmatch(rb"[-+]?\d+,\d+(e[-+]?\d+)?", word, re.IGNORECASE)
                return self.unexpected(word, f"a number{' with a decimal point' * bool(is_local)}")
        return cut_short()


def numbers_in(text: str | None) -> Scanner:
    """A scanner of the numbers in an XML element, between spaces or commas."""
    return Scanner((text or "").encode().replace(b",", b" "), first_line=None)


def columns(values: NDArray[Any], bounds: Ints, width: int, what: str) -> NDArray[Any]:
    """The first `width` numbers of each of the rows between `bounds`."""
    short = np.diff(bounds) < width
    if short.any() or width > max(len(values), _WIDEST_EMPTY_TABLE):
        raise damaged(f"{what} {short.argmax() + 1} in the file has fewer than {width} numbers")
    return np.asarray(values[bounds[:-1, None] + np.arange(width)])
