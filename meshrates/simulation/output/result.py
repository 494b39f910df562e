"""The result of a simulation, and its HDF5 file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Floats, Ints
from meshrates.support.files import Staging
from meshrates.support.version import __version__

RESULT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """Counts of molecules, shaped (times, species, voxels).

    Attributes
    ----------
    model, times
        The model that was run, and the output times in seconds.
    counts
        The counts of the first run.
    mean, variance
        Over all runs. The variance is the unbiased estimate, and zero for a single run.
    runs, seed
        The number of runs, and the seed that reproduces them.
    events
        The number of jumps and reactions in all runs together.
    """

    model: DiscreteModel = field(repr=False)
    times: Floats = field(repr=False)
    counts: Ints = field(repr=False)
    mean: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    runs: int
    seed: int
    events: int

    @property
    def species(self) -> tuple[str, ...]:
        """The species' names, in the order of the arrays' second axis."""
        return self.model.species_names


def write_hdf5(result: Result, target: Path, staging: Staging) -> None:
    """PyURDME's layout, in which column species * voxels + voxel holds a count over time."""
    import h5py

    from meshrates.support.containers import hdf5

    with hdf5.created(staging.draft(target)) as file:
        arrays = {"U": result.counts, "mean": result.mean, "variance": result.variance}
        for name, values in arrays.items():
            table = values.reshape(len(result.times), -1)
            file.create_dataset(name, data=table, compression="gzip", compression_opts=1)
        file["tspan"] = result.times[np.newaxis]
        file.create_dataset("species", data=result.species, dtype=h5py.string_dtype())
        file.attrs.update(
            format="meshrates-result",
            version=RESULT_VERSION,
            meshrates_version=__version__,
            model=result.model.name,
            mesh_sha256=result.model.mesh.sha256(),
            runs=result.runs,
            seed=result.seed,
            events=result.events,
        )
