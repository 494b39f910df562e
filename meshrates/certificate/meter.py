"""Measuring several candidate rates against one reference, with no solve made twice."""

from meshrates.certificate.forward import ForwardErrors, clipping_error, forward_errors
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.piece import nearly_equal
from meshrates.support.arrays import Sparse
from meshrates.support.threads import computed_once, in_background

_REMEMBERED = 3  # `auto` certifies one of the last three candidates that it measured


class ErrorMeter:
    """Starts on the reference's own problems at once, while the caller finds the weights."""

    def __init__(self, reference: LinearReference) -> None:
        self.reference = reference
        self._measured: list[tuple[Sparse, ForwardErrors]] = []
        in_background(lambda: [reference.fem_exit_times, self.clipping_error])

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
