"""Exact comparison of dataclasses that hold arrays."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def unequal_fields(left: Any, right: Any, place: str = "") -> Iterator[str]:
    """The places, such as `.species[0].generator`, at which two values differ."""
    if left is right:
        return
    if is_dataclass(left) and type(left) is type(right):
        for name in (field.name for field in fields(left) if field.compare):
            yield from unequal_fields(getattr(left, name), getattr(right, name), f"{place}.{name}")
    elif isinstance(left, tuple) and isinstance(right, tuple) and len(left) == len(right):
        for index, pair in enumerate(zip(left, right, strict=True)):
            yield from unequal_fields(pair[0], pair[1], f"{place}[{index}]")
    elif hasattr(left, "nnz") and hasattr(right, "nnz"):
        if left.shape != right.shape or (left != right).nnz:
            yield place
    elif isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        if not np.array_equal(left, right):
            yield place
    elif left != right:
        yield place


class ComparedByValue:
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and next(unequal_fields(self, other), None) is None
