"""Compiled loops behind the readers. None reads outside its arrays, whatever the file holds."""

import numpy as np
from numpy.typing import NDArray

from meshrates.support.arrays import Ints
from meshrates.support.compiled import kernel

_SPACE, _NEWLINE, _PLUS, _MINUS, _ZERO = b" \n+-0"


@kernel
def scan_words(
    text: NDArray[np.uint8], position: int, count: int, comment: int, values: Ints, lines: Ints
) -> tuple[int, int, bool]:
    """Pass up to `count` words. Return how many, where they end, and if all were whole numbers.

    As far as they have room, `values` receives each word's value, and `lines` the number of line
    ends before it. The byte `comment` hides the rest of its line.
    """
    found, line, whole, end = 0, 0, True, len(text)
    while found < count and position < end:
        byte = text[position]
        if byte == comment:
            while position < end and text[position] != _NEWLINE:
                position += 1
        elif byte <= _SPACE:
            line += byte == _NEWLINE
            position += 1
        else:
            if byte == _MINUS or byte == _PLUS:  # noqa: SIM109
                position += 1
            start, value = position, 0
            while position < end and text[position] > _SPACE and text[position] != comment:
                digit = text[position] - _ZERO
                whole &= (digit >= 0) & (digit <= 9)
                value = 10 * value + digit
                position += 1
            whole &= 0 < position - start <= 18
            if found < len(values):
                values[found] = -value if byte == _MINUS else value
            if found < len(lines):
                lines[found] = line
            found += 1
    return found, position, whole


@kernel
def counted_starts(values: Ints, lists: int) -> Ints:
    """Where each of `lists` lists starts, and the last ends; empty if they overrun `values`.

    A list is its length, then that many entries.
    """
    starts = np.zeros(lists + 1, dtype=np.int64)
    for k in range(lists):
        at = starts[k]
        if at >= len(values) or not 0 <= values[at] < len(values) - at:
            return starts[:0]
        starts[k + 1] = at + 1 + values[at]
    return starts


@kernel
def gmsh2_elements(values: Ints, binary: bool, nodes_of_type: Ints, found: Ints) -> tuple[int, int]:
    """Walk Gmsh 2 elements, and return how many were whole and the place where the walk ended.

    Each column of `found` receives a number, a type, a count of tags and the place of the tags.
    """
    at, left, kind, tags = 0, 0, 0, 0
    for k in range(found.shape[1]):
        if left == 0:
            if at + 3 > len(values):
                return k, at
            kind, left = (values[at], values[at + 1]) if binary else (values[at + 1], 1)
            tags = values[at + 2]
            at += 3 if binary else 0
        found[1, k] = kind
        if not (0 < kind < len(nodes_of_type) and nodes_of_type[kind] and tags >= 0 and left > 0):
            return k, at
        first_tag = at + (1 if binary else 3)
        if first_tag + tags + nodes_of_type[kind] > len(values):
            return k, at
        found[0, k], found[2, k], found[3, k] = values[at], tags, first_tag
        at = first_tag + tags + nodes_of_type[kind]
        left -= 1
    return found.shape[1], at
