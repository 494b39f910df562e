"""Looking into loaded MATLAB values, whichever program saved them last."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.formats.interface import Floats, InputError, Sparse, canonical


class Struct:
    """A MATLAB struct, or a file's variables. As in URDME, an empty field counts as absent."""

    def __init__(self, fields: object, source: object, prefix: str = "") -> None:
        self.fields: Mapping[str, Any] = fields if isinstance(fields, Mapping) else {}
        self.source, self.prefix = source, prefix

    def __contains__(self, name: str) -> bool:
        value = self.fields.get(name)
        if isinstance(value, np.ndarray):
            return value.size > 0
        return value is not None and not (isinstance(value, str | list) and not value)

    def struct(self, name: str) -> "Struct":
        """A field that is a struct. Anything else gives one without fields."""
        return Struct(self.fields.get(name), self.source, f"{self.prefix}{name}.")

    def numbers(self, name: str) -> Floats:
        value = self.fields.get(name)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiub":
            raise self.fault(name, "an array of real numbers")
        return value.astype(np.float64, copy=False)

    def vector(self, name: str) -> Floats:
        return self.numbers(name).ravel(order="F")

    def matrix(self, name: str) -> Sparse:
        value: Any = self.fields.get(name)
        if not sparse.issparse(value) or value.dtype.kind not in "fiub":
            raise self.fault(name, "a sparse matrix of real numbers")
        return canonical(value)

    def text(self, name: str) -> str:
        """A text field, even as the 16-bit numbers that Octave makes of it in a v7.3 file."""
        value = self.fields.get(name)
        if isinstance(value, np.ndarray) and value.dtype == np.uint16:
            return value.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
        if not isinstance(value, str):
            raise self.fault(name, "text")
        return value

    def fault(self, name: str, wanted: str) -> InputError:
        problem = f"should be {wanted}" if name in self.fields else "is missing"
        return InputError(f"{self.source}: {self.prefix}{name} {problem}. Save or export it again.")
