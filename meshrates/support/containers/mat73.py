"""MAT version 7.3: HDF5 with the axes reversed, and each value's class in an attribute."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from meshrates.support.containers import hdf5, matvalues
from meshrates.support.containers.limits import Allowance
from meshrates.support.containers.matvalues import BYTES_PER_VALUE, Damaged, Opaque, Selection

_NUMERIC = {"double": "f8", "single": "f4", "logical": "?", "canonical empty": "f8"}
_NUMERIC |= {f"{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)}


def read(path: Path, wanted: Selection, allowance: Allowance) -> dict[str, Any]:
    with hdf5.opened(path) as file:
        return _Mat73Reader(file, allowance).fields(file, wanted, 0)


class _Mat73Reader:
    def __init__(self, file: Any, allowance: Allowance) -> None:
        self._file, self._allowance = file, allowance

    def fields(self, group: Any, wanted: Selection, depth: int) -> dict[str, Any]:
        return {
            name: self._value(hdf5.member(group, name), wanted and wanted[name], depth + 1)
            for name in group
            if not name.startswith("#") and (wanted is None or name in wanted)
        }

    def _value(self, node: Any, wanted: Selection, depth: int) -> Any:
        if depth > matvalues.MAX_DEPTH:
            raise Damaged("structs or cells hold themselves")
        self._allowance.spend(16 * BYTES_PER_VALUE)  # HDF5 is that much slower to a value
        kind = hdf5.attribute(node, "MATLAB_class")
        if kind not in (*_NUMERIC, "char", "cell", "struct", None):
            return Opaque("function handle" if kind == "function_handle" else "object")
        if isinstance(node, h5py.Group):
            height = hdf5.attribute(node, "MATLAB_sparse")
            if height is not None:
                return self._sparse(node, int(height), kind)
            return self._struct(node, wanted, depth)
        values = np.atleast_2d(hdf5.array(node, self._allowance)).T
        if hdf5.attribute(node, "MATLAB_empty"):
            return _empty(kind, values)
        if values.dtype.kind == "O":
            cells = (self._file[reference] for reference in values.ravel(order="F"))
            return [self._value(cell, None, depth + 1) for cell in cells]
        if kind == "char":
            return matvalues.text(values, self._allowance)
        return _numbers(values, kind)

    def _struct(self, group: Any, wanted: Selection, depth: int) -> Any:
        """In an array of structs, each field is a list of references without a class."""
        fields = self.fields(group, wanted, depth)
        is_array = fields and all(
            isinstance(value, list) and "MATLAB_class" not in group[name].attrs
            for name, value in fields.items()
        )
        if not is_array:
            return fields
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]

    def _sparse(self, group: Any, height: int, kind: str) -> Any:
        starts, rows, values = (
            hdf5.array(hdf5.member(group, name), self._allowance).ravel()
            if name in group
            else np.empty(0, dtype=np.int64)
            for name in ("jc", "ir", "data")
        )
        return matvalues.sparse_matrix(height, starts, rows, _numbers(values, kind or "double"))


def _empty(kind: str, shape: NDArray[Any]) -> Any:
    """Make the empty value of a MATLAB class. The file stores only its shape."""
    if kind not in _NUMERIC:
        return "" if kind == "char" else []
    sizes = [int(size) for size in shape.ravel()[:32]]
    return np.empty(sizes if 0 in sizes and len(sizes) > 1 else (0, 0), _NUMERIC[kind])


def _numbers(values: NDArray[Any], kind: str | None) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        if values.dtype.names:
            return np.asarray(values["real"] + 1j * values["imag"])
        return values.astype(_NUMERIC.get(kind or "", values.dtype), copy=False)
