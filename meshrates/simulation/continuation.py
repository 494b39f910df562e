"""Going on from the end of an earlier simulation."""

import zlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.output.result import RESULT_VERSION, Result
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
    if not isinstance(start, Result):
        return _read(existing_file(start))
    counts = dict(zip(start.species, start.counts[-1], strict=True))
    return FinalState("start", start.model.mesh.sha256(), float(start.times[-1]), counts)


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


def _read(path: Path) -> FinalState:
    import h5py

    from meshrates.support.containers import hdf5

    not_ours = InputError(f"{path}: not a result. Give an .h5 file that `simulate -o` wrote.")
    if not h5py.is_hdf5(path):
        raise not_ours
    with hdf5.opened(path) as file:
        if file.attrs.get("format") != "meshrates-result":
            raise not_ours
        if file.attrs["version"] > RESULT_VERSION:
            raise InputError(f"{path}: a later release wrote this result. Upgrade meshrates.")
        names, time = hdf5.member(file, "species").asstr()[()], hdf5.member(file, "tspan")[0, -1]
        counts = hdf5.member(file, "U")[-1].reshape(len(names), -1)
        if counts.dtype.kind not in "iu" or counts.min() < 0 or not np.isfinite(time):
            raise ValueError("the last counts or their time are not valid")
        by_name = dict(zip(names, counts, strict=True))
        return FinalState(str(path), file.attrs["mesh_sha256"], float(time), by_name)
