"""From the numbers that a file gives its nodes or elements to their positions."""

from functools import cached_property

import numpy as np

from meshrates.mesh.defects import listed
from meshrates.mesh.readers.parsing.scanner import damaged
from meshrates.support.arrays import Ints


class Numbering:
    """Finds items by the numbers that a file gives them, in any order and with any gaps."""

    def __init__(self, numbers: Ints, noun: str = "vertex") -> None:
        self._order = np.argsort(numbers, kind="stable")
        self._sorted = numbers[self._order].astype(np.int64)
        steps = np.diff(self._sorted)
        if not steps.all():
            raise damaged(f"{noun} {self._sorted[(steps == 0).argmax()]} is defined twice")
        self._is_counting = bool((np.diff(numbers) == 1).all())

    def positions(self, numbers: Ints) -> Ints:
        """Each number's position in the file, or -1 if it is not there."""
        if not len(self._sorted) or not numbers.size:
            return np.full(numbers.shape, -1)
        low, high = self._sorted[0], self._sorted[-1]
        if int(high) - int(low) < 4 * len(self._sorted):  # the usual case, which needs no search
            offsets: Ints = numbers - low
            if offsets.min() >= 0 and offsets.max() <= high - low:
                return offsets if self._is_counting else self._by_offset[offsets]
        ranks = np.searchsorted(self._sorted, numbers).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[ranks] == numbers, self._order[ranks], -1)

    @cached_property
    def _by_offset(self) -> Ints:
        table = np.full(self._sorted[-1] - self._sorted[0] + 1, -1)
        table[self._sorted - self._sorted[0]] = self._order
        return table

    def corners(self, nodes: Ints, cell_numbers: Ints) -> Ints:
        """The positions of the nodes of cells, all of which must exist."""
        corners = self.positions(nodes)
        if corners.min(initial=0) < 0:
            span = f"{self._sorted[0]} to {self._sorted[-1]}" if len(self._sorted) else "none"
            raise damaged(
                f"vertex {nodes[corners < 0][0]} is out of range (the file has {span}), in "
                f"{listed('cell', cell_numbers[(corners < 0).any(axis=1)])}"
            )
        return corners
