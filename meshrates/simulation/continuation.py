"""Going on from the end of an earlier simulation."""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.output.result import Result
from meshrates.support.arrays import Ints
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, existing_file


class FinalState(NamedTuple):
    """The last counts of a result's first run, by species. `source` names it in errors."""

    source: str
    mesh_sha256: str
    time: float
    counts: dict[str, Ints]

    @property
    def family(self) -> int:
        """A family of random streams, so that the same seed does not replay the earlier run's."""
        return 2**32 + zlib.crc32(self.time.hex().encode())


def final_state(start: "PathLike | Result") -> FinalState:
    if isinstance(start, Result):
        result, source, sha256 = start, "start", start.layout.mesh.sha256()
    else:
        from meshrates.simulation.output.result_file import read_with_digest

        (result, sha256), source = read_with_digest(existing_file(start)), str(start)
    last, time = result.counts[-1], float(result.times[-1])
    if last.dtype.kind not in "iu" or last.min() < 0 or not np.isfinite(time):
        raise InputError(f"{source}: its last counts, or their time, are damaged.")
    return FinalState(source, sha256, time, dict(zip(result.species, last, strict=True)))


def continued(model: DiscreteModel, state: FinalState) -> DiscreteModel:
    """The model with these initial counts, and with its output times moved to begin there."""
    sizes = {len(counts) for counts in state.counts.values()}
    if state.mesh_sha256 != model.mesh.sha256() or sizes != {len(model.volumes)}:
        raise InputError(f"{state.source}: it is a result on another mesh. Use the same mesh.")
    if odd := sorted(state.counts.keys() ^ set(model.species_names)):
        raise InputError(
            f"{state.source}: only one of it and {model.name} has the species {', '.join(odd)}. "
            "Give both models the same species, with none at the start if need be."
        )
    for entry in model.species:
        if state.counts[entry.name][entry.volumes <= 0].any():
            raise InputError(
                f"{state.source}: it has {entry.name} where {model.name} does not let it be. "
                "Give it the same regions in both models."
            )
    species = tuple(
        replace(entry, initial=state.counts[entry.name].astype(np.int64)) for entry in model.species
    )
    return replace(model, species=species, times=model.times - model.times[:1] + state.time)
