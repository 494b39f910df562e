"""Going on from the end of an earlier simulation."""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.output.layout import Layout
from meshrates.simulation.output.result import Result
from meshrates.support.arrays import Ints
from meshrates.support.errors import InputError, warn
from meshrates.support.files import PathLike, existing_file

_SAME_VOLUME = 0.01  # relative: a smaller jump in a concentration is within a good verdict


class FinalState(NamedTuple):
    """The last counts of a result's first run, by species. `source` names it in errors."""

    source: str
    mesh_sha256: str
    time: float
    counts: dict[str, Ints]
    layout: Layout | None  # a file of version 1 has none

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
    counts = dict(zip(result.species, last, strict=True))
    return FinalState(source, sha256, time, counts, result._layout)


def continued(model: DiscreteModel, state: FinalState) -> DiscreteModel:
    """The model with these initial counts, and with its output times moved to begin there."""
    sizes = {len(counts) for counts in state.counts.values()}
    if state.mesh_sha256 != model.mesh.sha256() or sizes != {len(model.volumes)}:
        raise InputError(
            f"{state.source}: it is a result on another mesh. Use the same mesh, and the same "
            "--accuracy if that refined it."
        )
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
    if state.layout is not None:
        _warn_of_other_volumes(model, state.layout, state.source)
    species = tuple(
        replace(entry, initial=state.counts[entry.name].astype(np.int64)) for entry in model.species
    )
    return replace(model, species=species, times=model.times - model.times[:1] + state.time)


def _warn_of_other_volumes(model: DiscreteModel, before: Layout, source: str) -> None:
    """The counts are kept, so the concentrations jump."""
    ratios = model.volumes / before.volumes
    if model.unit and before.unit and before.is_spatial:
        ratios *= (model.unit.metres / before.unit.metres) ** model.mesh.dimension
    if abs(np.log(worst := ratios[np.abs(np.log(ratios)).argmax()])) > _SAME_VOLUME:
        warn(
            f"{source}: a voxel of {model.name} has {worst:.3g} times the volume that it had, so "
            "the same counts are other concentrations. Give the --method, --mesh-unit and "
            "--molecules of that run."
        )
