"""Which cells are too flat for multigrid, and how its matrices leave them out."""

import numpy as np

from meshrates.fem.geometry import Geometry
from meshrates.support.arrays import Floats, Ints

STIFF_FLATNESS = 20.0  # up to here, multigrid needs no more steps than on regular cells
MOST_STIFF_CELLS = 3000  # beyond this, the direct solve on their vertices would not stay cheap
TYING_FLATNESS = 6.0  # flatter cells tie their edges too tightly for a diagonal to precondition
MOST_TYING_CELLS = 20_000  # beyond this, a factorisation would cost more than all the sweeps
OUTSTANDING = 2.0  # the steps grow with the flatness that is left, so this would halve them


def flattest_cells(flatness: Floats) -> Ints:
    """The cells whose edges are worth a direct solve."""
    flat = np.flatnonzero(flatness > TYING_FLATNESS)
    return flat[np.argsort(-flatness[flat])[:MOST_TYING_CELLS]]


def outstanding_cells(flatness: Floats) -> Ints:
    """The same for a preconditioner, which gains nothing if nearly as flat ones are left out."""
    cells = flattest_cells(flatness)
    if len(cells) < MOST_TYING_CELLS:
        return cells
    return cells.compress(flatness[cells] > OUTSTANDING * flatness[cells[-1]])


def soften_slivers(geometry: Geometry) -> tuple[Floats, Ints]:
    """Cell measures that cap the stiffness of slivers, and the vertices of those slivers.

    A sliver ties its vertices together so tightly that smoothing cannot move them. Multigrid
    gets the softened matrix, and `with_exact_spots` supplies what is missing from it.
    """
    flatness = geometry.flatness
    limit = STIFF_FLATNESS
    if np.count_nonzero(flatness > limit) > MOST_STIFF_CELLS:
        limit = np.partition(flatness, -MOST_STIFF_CELLS)[-MOST_STIFF_CELLS]
    stiff = flatness > limit
    measures = geometry.measures.copy()
    measures[stiff] *= limit / flatness[stiff]
    return measures, np.unique(geometry.cells[stiff])
