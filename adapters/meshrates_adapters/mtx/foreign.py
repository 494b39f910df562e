"""Any square Matrix Market matrix as a generator, for `audit`."""

from pathlib import Path

import numpy as np

from meshrates.errors import InputError
from meshrates.formats.foreign import ForeignModel
from meshrates.formats.interleaving import canonical
from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Sparse
from meshrates.support.files import Staging
from meshrates_adapters.mtx import SIGNATURE, exports, matrix_market


def read(path: Path) -> ForeignModel:
    matrix = canonical(matrix_market.read(path))
    if matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(
            f"{path}: a matrix of jump rates is square, and this one is "
            f"{matrix.shape[0]} by {matrix.shape[1]}."
        )
    if _rows_are_origins(matrix, path):
        note = "Its rows sum to zero and its columns do not, so it was read as row = from."
        return ForeignModel(canonical(matrix.T), notes=(note,))
    return ForeignModel(matrix)


def repair(
    source: Path, target: Path, staging: Staging, matrix: Sparse, model: DiscreteModel | None
) -> None:
    if model is not None:
        exports.write(model, target, staging)
        return
    if _rows_are_origins(canonical(matrix_market.read(source)), source):
        matrix = matrix.T
    # The copy has no files beside it, so it must not pass for an export of ours.
    comment = matrix_market.read_comment(source).replace(SIGNATURE, "Jump rates")
    matrix_market.write(staging.draft(target), matrix, comment)


def _rows_are_origins(matrix: Sparse, path: Path) -> bool:
    """Matrix Market has no convention, and Markov chains are often written by rows."""
    if SIGNATURE in matrix_market.read_comment(path):
        return False
    with np.errstate(all="ignore"):
        allowed = 1e-4 * abs(matrix.diagonal())
        columns, rows = ((abs(matrix.sum(axis=axis)) <= allowed).all() for axis in (0, 1))
    return bool(rows and not columns)
