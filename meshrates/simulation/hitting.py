"""First-hitting times of one diffusing molecule, by simulation (the paper's section 6.3)."""

import numpy as np
from scipy.sparse import csgraph

from meshrates.simulation.engine.alias_tables import alias_tables, checked_jumps, destination
from meshrates.simulation.engine.records import Records
from meshrates.simulation.engine.run import SLICE
from meshrates.simulation.engine.streams import Stream, exponential, stream, uniform
from meshrates.support import progress
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.errors import InputError
from meshrates.support.uncounted import loop


def sampled_times(
    generator: Sparse, volumes: Floats, target: Ints, samples: int, seed: int
) -> Floats:
    rates, volumes = checked_jumps(generator, "the generator"), np.asarray(volumes, dtype=float)
    if rates.shape != volumes.shape * 2 or not (volumes.min() >= 0 and 0 < volumes.sum() < np.inf):
        raise InputError("there must be one finite volume, not negative, for each voxel.")
    is_target = _targets(rates, volumes, target)
    starts = np.random.default_rng(seed).choice(len(volumes), samples, p=volumes / volumes.sum())
    tables = alias_tables(rates), rates.indptr.astype(np.int64), rates.sum(axis=0), is_target
    times, state, done = np.zeros(samples), stream(seed, 0), 0
    with progress.task("Sampling hitting times", samples) as update:
        while done < samples:
            done += _walk(*tables, state, starts[done:], times[done:])
            update(done)
    return times


def _targets(rates: Sparse, volumes: Floats, targets: Ints) -> Bools:
    voxels = len(volumes)
    whole = targets.size and targets.dtype.kind in "iu"
    if not (whole and targets.min() >= 0 and targets.max() < voxels):
        raise InputError(f"a target must be the number of a voxel, from 0 to {voxels - 1}.")

    def reached(graph: Sparse, origins: Ints) -> Bools:
        steps = csgraph.dijkstra(graph, indices=origins, unweighted=True, min_only=True)
        return np.asarray(np.isfinite(steps))

    trapped = reached(rates.T, np.flatnonzero(volumes)) & ~reached(rates, targets)
    if trapped.any():
        raise InputError(
            f"a molecule in voxel {np.argmax(trapped)} can never reach the target. "
            "Give a target in every piece of the mesh."
        )
    return np.isin(np.arange(voxels), targets)


@loop
def _walk(
    slots: Records,
    first_slots: Ints,
    exit_rates: Floats,
    is_target: Bools,
    state: Stream,
    voxels: Ints,
    times: Floats,
) -> int:
    """Move the molecules in turn, for one slice of work. Returns how many have arrived."""
    arrived = 0
    for _ in range(SLICE):
        voxel = voxels[arrived]
        if is_target[voxel]:
            arrived += 1
            if arrived == len(voxels):
                break
        else:
            times[arrived] += exponential(state) / exit_rates[voxel]
            first, end = first_slots[voxel], first_slots[voxel + 1]
            voxels[arrived] = destination(slots, first, end - first, uniform(state))
    return arrived
