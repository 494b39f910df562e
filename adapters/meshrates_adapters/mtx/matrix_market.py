"""Matrix Market files. SciPy writes them; its reader would take `1,5` or `1D+2` for 1."""

import io
import math
import re
from pathlib import Path

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from meshrates.formats.interface import Floats, InputError, Ints, Sparse, read_text

# An empty matrix costs a few bytes in the file, but memory for each of its columns.
MOST_COLUMNS = 200_000_000

_HEADER = re.compile(
    r"\s*%%MatrixMarket[ \t]+matrix[ \t]+(coordinate|array)[ \t]+(real|double|integer)[ \t]+"
    r"(general|symmetric)[ \t]*\n((?:[ \t]*(?:%[^\n]*)?\n)*+)[ \t]*(\d[\d \t]{2,70})\n",
    re.IGNORECASE | re.ASCII,
)


def write(path: Path, values: Sparse | Floats | Ints, comment: str) -> None:
    """Each number gets the fewest digits that give it back exactly."""
    with path.open("wb") as stream:
        scipy_io.mmwrite(stream, values, comment=comment, symmetry="general")


def read_comment(path: Path) -> str:
    lines = _header(read_text(path), path)[4].split("\n")
    return "\n".join(line.lstrip()[1:] for line in lines if line.strip())


def read(path: Path) -> Sparse:
    """A sparse CSC array or a dense one, as the file has it."""
    text = read_text(path)
    header = _header(text, path)
    is_sparse, symmetric = header[1].lower() == "coordinate", header[3].lower() == "symmetric"
    sizes = [int(size) for size in header[5].split()]
    if len(sizes) != 2 + is_sparse or (symmetric and sizes[0] != sizes[1]):
        raise InputError(f"{path}: its line of sizes does not fit its header. Save it again.")
    shape = sizes[0], sizes[1]
    if max(shape) > MOST_COLUMNS:
        raise InputError(f"{path}: matrices of more than {MOST_COLUMNS:,} rows are not read.")
    stored = shape[0] * (shape[0] + 1) // 2 if symmetric else math.prod(shape)
    table = _table(text[header.end() :], (sizes[2], 3) if is_sparse else (stored, 1), path)
    if is_sparse:
        matrix = _assemble(table, shape, path)
        return matrix + matrix.T - sparse.diags_array(matrix.diagonal()) if symmetric else matrix
    if not symmetric:
        return table.reshape(shape, order="F")
    dense, upper = np.zeros(shape), np.triu_indices(shape[0])
    dense[upper] = dense.T[upper] = table[:, 0]
    return dense


def _header(text: str, path: Path) -> re.Match[str]:
    if (header := _HEADER.match(text)) is None:
        raise InputError(
            f"{path}: it has no header for a real matrix, general or symmetric. It should start "
            "with '%%MatrixMarket matrix coordinate real general' and a line of sizes."
        )
    return header


def _table(body: str, shape: tuple[int, int], path: Path) -> Floats:
    table = np.zeros((0, shape[1]))
    if re.search(r"^[^\S\n]*[^%\s]", body, re.MULTILINE):
        try:
            table = np.loadtxt(io.BytesIO(body.encode()), comments="%", ndmin=2)
        except ValueError as error:
            reason = str(error).split(";")[0].rstrip(".")[:120]
            raise InputError(f"{path}: its entries cannot be read ({reason}).") from None
    if table.shape != shape:
        raise InputError(
            f"{path}: it should have {shape[0]:,} lines of {shape[1]} numbers, and has "
            f"{table.shape[0]:,} of {table.shape[1]}. Save or copy it again."
        )
    return table


def _assemble(table: Floats, shape: tuple[int, int], path: Path) -> Sparse:
    places = table[:, :2]
    if not ((places >= 1) & (places <= shape) & (places == np.round(places))).all():
        raise InputError(f"{path}: an entry lies outside the matrix. Indices count from 1.")
    rows, columns = places.T.astype(np.int32) - 1
    return sparse.csc_array((table[:, 2], (rows, columns)), shape=shape)
