"""Measuring several candidate rates against one reference, with no solve made twice."""

from meshrates.certificate.forward import ForwardErrors, clipping_error, forward_errors
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.piece import nearly_equal
from meshrates.fem.quadratic_piece import QuadraticPiece
from meshrates.fem.quadratic_reference import quadratic_pieces
from meshrates.support.arrays import Sparse
from meshrates.support.threads import computed_once, in_background

_REMEMBERED = 3  # `auto` certifies one of the last three candidates that it measured


class ErrorMeter:
    def __init__(self, reference: LinearReference) -> None:
        self.reference = reference
        self._measured: list[tuple[Sparse, ForwardErrors]] = []

    def start(self, *, exit_times: bool = True) -> "ErrorMeter":
        """Solve the references' own problems in the background, while the caller finds weights."""

        def solve() -> object:
            first = exit_times and self.reference.fem_exit_times, self.clipping_error
            return first, [(piece.modes, piece.wall and piece.life) for piece in self.quadratic]

        in_background(solve)
        return self

    @computed_once
    def quadratic(self) -> list[QuadraticPiece]:
        return quadratic_pieces(self.reference)

    @computed_once
    def clipping_error(self) -> float:
        return clipping_error(self.reference)

    def errors(self, matrix: Sparse) -> ForwardErrors:
        """Of a Laplacian on the reference's volumes."""
        for measured, errors in self._measured:
            if nearly_equal(matrix, measured):
                return errors
        errors = forward_errors(self.reference, matrix, self.reference.volumes)
        self._measured = [*self._measured, (matrix, errors)][-_REMEMBERED:]
        return errors
