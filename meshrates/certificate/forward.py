"""Forward errors: rates measured against plain lumped FEM on the same cells, piece by piece.

A figure that a solver could not reach, or that is not finite, raises one of `UNMEASURABLE`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.piece import MODE_TOLERANCE, MODES
from meshrates.linalg.krylov import NotConverged
from meshrates.support import progress
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.threads import in_background

UNMEASURABLE = (RuntimeError, np.linalg.LinAlgError)  # SuperLU and ARPACK raise the first too
_CLIPPING_TOLERANCE = 1e-5  # that figure is only there for comparison


@dataclass(frozen=True)
class ModeErrors:
    """Of the worst piece in each case. `modes` and `exact` are those of the piece with `error`."""

    slowest_error: float
    error: float
    modes: Floats
    exact: Floats

    @classmethod
    def of(cls, modes: Sequence[Floats], exact: Sequence[Floats]) -> "ModeErrors":
        """From the modes of each piece."""
        pairs = [(ours[: len(theirs)], theirs) for ours, theirs in zip(modes, exact, strict=True)]
        errors = [mode_error(*pair) for pair in pairs]
        slowest = worst(float(ours[0] / theirs[0] - 1) for ours, theirs in pairs)
        return cls(slowest, worst(errors), *pairs[np.argmax(errors)])


@dataclass(frozen=True)
class ForwardErrors:
    modes_by_piece: Sequence[Floats]
    of_modes: ModeErrors
    exit_time_error: float | None

    @property
    def combined(self) -> float:
        return math.hypot(self.of_modes.error, self.exit_time_error or 0.0)


def forward_errors(reference: LinearReference, matrix: Sparse, volumes: Floats) -> ForwardErrors:
    """Of the Laplacian `matrix`, which must keep every piece whole."""
    with progress.task("Measuring the slow modes and exit times"), np.errstate(all="ignore"):
        exit_error = in_background(lambda: exit_time_error(reference, matrix, volumes))
        modes = [
            piece.modes(block, volumes[piece.vertices], MODES, MODE_TOLERANCE)
            for piece, block in reference.by_piece(matrix)
        ]
        of_modes = ModeErrors.of(modes, [piece.fem_modes for piece in reference.pieces])
        return ForwardErrors(modes, of_modes, exit_error.result())


def exit_time_error(reference: LinearReference, matrix: Sparse, volumes: Floats) -> float | None:
    """None if no piece has both a boundary and an interior."""
    errors = [
        piece.exit_time_error(block, volumes[piece.vertices])
        for piece, block in reference.by_piece(matrix)
        if piece.has_exit
    ]
    return worst(errors) if errors else None


def clipping_error(reference: LinearReference) -> float:
    """The slowest mode's error if negative rates are set to zero."""
    matrix, volumes = reference.clipped
    return worst(
        piece.modes(block, volumes[piece.vertices], 1, _CLIPPING_TOLERANCE)[0] / piece.fem_modes[0]
        - 1
        for piece, block in reference.by_piece(matrix)
    )


def mode_error(modes: Floats, exact: Floats) -> float:
    """The root mean square of the modes' relative errors."""
    return float(np.sqrt(np.mean((modes / exact - 1) ** 2)))


def worst(errors: Iterable[float]) -> float:
    """The error that is largest in size. Unlike `max`, this never passes over a NaN."""
    errors = list(errors)
    if not np.isfinite(errors).all():
        raise NotConverged("an error is not finite")
    return float(max(errors, key=abs))
