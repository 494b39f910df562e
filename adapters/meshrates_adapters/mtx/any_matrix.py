"""Any square Matrix Market matrix as a generator, for `audit`."""

from pathlib import Path

import numpy as np
from scipy import sparse

from meshrates.formats.interface import (
    MASS_TOLERANCE,
    DiscreteModel,
    ForeignModel,
    InputError,
    Sparse,
    Staging,
    canonical,
)
from meshrates_adapters.mtx import SIGNATURE, matrix_market, whole_model

_SIX_DIGITS = 2e-5  # the rounding in a sum of numbers that were printed with %g


def read(path: Path) -> ForeignModel:
    matrix = canonical(matrix_market.read(path))
    if matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(
            f"{path}: a matrix of jump rates is square, and this one is "
            f"{matrix.shape[0]} by {matrix.shape[1]}."
        )
    notes = []
    if _rows_are_origins(matrix, path):
        notes.append("Its rows sum to zero and its columns do not, so it was read as row = from.")
        matrix = canonical(matrix.T)
    if _sums_to_zero(matrix, 0) and not _sums_to_zero(matrix, 0, MASS_TOLERANCE):
        notes.append("Its numbers were saved with too few digits, so the diagonal was recomputed.")
        matrix = canonical(matrix - sparse.diags_array(matrix.sum(axis=0)))
    return ForeignModel(matrix, notes=tuple(notes))


def repair(
    source: Path, target: Path, staging: Staging, matrix: Sparse, model: DiscreteModel | None
) -> None:
    if model is not None:
        whole_model.write(model, target, staging)
        return
    whole_model.check_not_a_companion(target)
    if _rows_are_origins(canonical(matrix_market.read(source)), source):
        matrix = matrix.T
    # The copy has no files beside it, so it must not pass for an export of ours.
    comment = matrix_market.read_comment(source).replace(SIGNATURE, "Jump rates")
    matrix_market.write(staging.draft(target), matrix, comment)


def _rows_are_origins(matrix: Sparse, path: Path) -> bool:
    """Matrix Market has no convention, and Markov chains are often written by rows."""
    if SIGNATURE in matrix_market.read_comment(path):
        return False
    return _sums_to_zero(matrix, 1) and not _sums_to_zero(matrix, 0)


def _sums_to_zero(matrix: Sparse, axis: int, tolerance: float = _SIX_DIGITS) -> bool:
    with np.errstate(all="ignore"):
        return bool((abs(matrix.sum(axis=axis)) <= tolerance * abs(matrix.diagonal())).all())
