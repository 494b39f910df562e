"""Where a molecule jumps to, drawn in constant time from Walker's alias tables."""

import numpy as np
from scipy import sparse

from meshrates.linalg.generators import jumps_of
from meshrates.simulation.engine.records import Records
from meshrates.support.arrays import Ints, Sparse
from meshrates.support.compiled import kernel
from meshrates.support.errors import InputError
from meshrates.support.uncounted import step

# One of a column's equally likely slots. It gives `own` with chance `share`, and else `alias`.
SLOT = np.dtype([("share", "f8"), ("own", "u4"), ("alias", "u4")])


def checked_jumps(generator: Sparse, subject: str) -> Sparse:
    """`jumps_of` the generator, once its rates are known to be possible."""
    generator = sparse.csc_array(generator, dtype=np.float64)
    jumps = jumps_of(generator)
    entries = sparse.coo_array(jumps + sparse.diags_array(np.abs(generator.diagonal())))
    wrong = ~np.isfinite(entries.data) | (entries.data < 0)
    if wrong.any():
        first = np.argmax(wrong)
        raise InputError(
            f"{subject} has the rate {entries.data[first]:g} from voxel {entries.col[first]} to "
            f"{entries.row[first]}. Rates must be finite and not negative: export the model again."
        )
    return jumps


def alias_tables(weights: Sparse) -> Records:
    """Slots, in the order of the CSC entries, that draw a column's rows by their weights."""
    slots = np.zeros(weights.nnz, dtype=SLOT)
    slots["own"] = slots["alias"] = weights.indices
    slots["share"] = weights.data
    _fill_slots(weights.indptr.astype(np.int64), slots, np.empty(weights.shape[0], np.int64))
    return slots


@kernel
def _fill_slots(starts: Ints, slots: Records, pending: Ints) -> None:
    """Vose's method. `pending` stacks the underfull slots from its start, the rest from its end."""
    for column in range(len(starts) - 1):
        first, width = starts[column], starts[column + 1] - starts[column]
        total = 0.0
        for index in range(first, first + width):
            total += slots[index].share
        under, over = 0, width
        for index in range(first, first + width):
            slots[index].share = slots[index].share / total * width
            if slots[index].share < 1:
                pending[under] = index
                under += 1
            else:
                over -= 1
                pending[over] = index
        while under > 0 and over < width:
            taker, giver = slots[pending[under - 1]], slots[pending[over]]
            taker.alias = giver.own
            giver.share -= 1 - taker.share
            if giver.share < 1:
                pending[under - 1] = pending[over]
                over += 1
            else:
                under -= 1


@step
def destination(slots: Records, first: int, width: int, uniform: float) -> int:
    place = uniform * width
    whole = int(place)
    slot = slots[np.uint64(first + whole)]
    own: int = slot.own
    alias: int = slot.alias  # both are read, so that the choice needs no branch
    return own if place - whole < slot.share else alias
