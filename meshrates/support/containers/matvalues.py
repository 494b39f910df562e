"""What the readers of both MAT versions share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshrates.support.arrays import Sparse
from meshrates.support.containers.limits import Allowance

MAX_DEPTH = 64  # of structs and cells within each other
BYTES_PER_VALUE = 512  # charged for each value, however small, to bound the time as well

# The fields to load, each with its own selection. None stands for all.
Selection: TypeAlias = "dict[str, Selection] | None"


class Damaged(Exception):
    """What is wrong with the file, in a few words."""


@dataclass(frozen=True)
class Opaque:
    """A value that only MATLAB can interpret."""

    kind: str


def selection(names: Iterable[str] | None) -> Selection:
    fields: dict[str, list[str]] = {}
    for name in names or ():
        first, _, rest = name.partition(".")
        fields.setdefault(first, []).append(rest)
    return {first: selection(rest) if all(rest) else None for first, rest in fields.items()} or None


def text(units: NDArray[Any], allowance: Allowance) -> str | list[str]:
    """From a matrix of UTF-16 code units, or of whole code points."""
    if not units.size:
        return ""
    allowance.spend(BYTES_PER_VALUE * len(units))
    dtype, encoding = ("<u2", "utf-16-le") if units.itemsize <= 2 else ("<u4", "utf-32-le")
    rows = units.astype(dtype).reshape(len(units), -1, order="F")
    lines = [row.tobytes().decode(encoding, errors="replace") for row in rows]
    return lines[0] if len(lines) == 1 else lines


def sparse_matrix(
    height: int, starts: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]
) -> Sparse:
    """SciPy's compiled routines trust the indices, so they are all checked here."""
    from scipy.sparse import csc_array

    if starts.dtype.kind not in "iu" or rows.dtype.kind not in "iu" or not 0 <= height < 2**31:
        raise Damaged("a sparse matrix has impossible indices")
    starts = starts.astype(np.int64)
    if not len(starts) or starts[0] != 0 or starts.min() < 0 or (np.diff(starts) < 0).any():
        raise Damaged("the columns of a sparse matrix are out of order")
    count = int(starts[-1])
    rows, values = rows[:count], values[:count]
    if min(len(rows), len(values)) < count:
        raise Damaged("a sparse matrix lacks entries")
    if count and not 0 <= rows.min() <= rows.max() < height:
        raise Damaged("a sparse matrix has rows out of range")
    index = np.int32 if count < 2**31 else np.int64
    return csc_array((values, rows.astype(index), starts.astype(index)), (height, len(starts) - 1))
