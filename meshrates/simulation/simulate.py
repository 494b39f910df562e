"""Exact stochastic simulation of any model or export."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from meshrates import pipeline
from meshrates.errors import InputError
from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.engine.process import Process
from meshrates.simulation.engine.streams import check_seed
from meshrates.simulation.ensembles.cluster import run_on_cluster
from meshrates.simulation.ensembles.ensemble import Ensemble, Summary, run_locally, thread_count
from meshrates.simulation.output import paraview, totals
from meshrates.simulation.output.result import Result, write_hdf5
from meshrates.support import progress
from meshrates.support.arrays import Floats
from meshrates.support.files import PathLike, Staging, check_target, staged_files

MAX_RECORDED = 500_000_000  # times x species x voxels, at about 45 bytes each
MAX_RUNS = 2**32 - 1

_WRITERS: dict[str, Callable[[Result, Path, Staging], None]] = {
    ".h5": write_hdf5,
    ".hdf5": write_hdf5,
    ".xdmf": paraview.write_xdmf,
    ".csv": totals.write_csv,
}


def simulate(
    source: Any,
    *targets: PathLike,
    runs: int = 1,
    seed: int = 0,
    end: float | None = None,
    step: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    mesh: PathLike | None = None,
    mesh_unit: Any = None,
    diffusion: Any = None,
) -> Result:
    """Run the reference SSA. The result depends on the seed, and not on where the runs are made.

    Parameters
    ----------
    source
        Anything that `load` takes: an export, a model, a network or a mesh.
    targets
        Files to write: `.h5` for all counts, `.xdmf` for ParaView, `.csv` for totals by region.
    end, step
        The last output time and the interval, in seconds. By default they are the model's.
    jobs
        The number of threads; by default one for each core.
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`, to make the runs instead.
    mesh, mesh_unit
        The mesh for a network and its length unit, or in place of a model file's own.
    diffusion
        The diffusion constant of a bare mesh, or of the species that have none.
    """
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"the number of runs must be from 1 to {MAX_RUNS:,}, not {runs}.")
    check_seed(seed)
    jobs = thread_count(jobs)
    paths = [Path(target) for target in targets]
    _check_targets(paths, ())
    model, inputs = pipeline.load_with_inputs(
        source, mesh=mesh, mesh_unit=mesh_unit, diffusion=diffusion
    )
    _check_targets(paths, inputs)

    ensemble = Ensemble(Process.of(model), output_times(model, end, step), seed)
    if scheduler is None:
        summary = Summary(ensemble)
        run_locally(ensemble, runs, summary.add, jobs, "Simulating")
    else:
        summary = run_on_cluster(ensemble, runs, scheduler)
    assert summary.first is not None
    shape = len(ensemble.times), len(model.species), len(model.volumes)
    counts, moments = summary.first.reshape(shape), summary.moments
    mean, variance = moments.mean().reshape(shape), moments.variance().reshape(shape)
    result = Result(model, ensemble.times, counts, mean, variance, runs, seed, summary.events)

    with staged_files(inputs) as staging, progress.task("Writing"):
        for path in paths:
            _WRITERS[path.suffix.lower()](result, path, staging)
    return result


def _check_targets(targets: list[Path], inputs: tuple[Path, ...]) -> None:
    """Before the loading and the simulation, either of which may be long."""
    for target in targets:
        if target.suffix.lower() not in _WRITERS:
            raise InputError(
                f"{target}: unknown suffix '{target.suffix}'. Use .h5 for all counts, "
                ".xdmf for ParaView, or .csv for totals."
            )
    files = targets + [paraview.arrays_file(t) for t in targets if t.suffix.lower() == ".xdmf"]
    for index, file in enumerate(files):
        check_target(file, inputs)
        if any(file.resolve() == other.resolve() for other in files[:index]):
            raise InputError(f"{file}: two outputs would share this name. Rename one.")


def output_times(model: DiscreteModel, end: float | None, step: float | None) -> Floats:
    """The model's times, or even steps from its first time that finish exactly at `end`."""
    start, last = float(model.times[0]), float(model.times[-1])
    if end is None and step is None:
        _check_size(model, len(model.times))
        return model.times
    end = last if end is None else end
    if not start < end < math.inf:
        raise InputError(f"the end must be a time after the start ({start:g} s), not {end:g}.")
    if step is None:
        step = (last - start) / max(len(model.times) - 1, 1)
        if not 0 < step < end - start:  # the model's step would show nothing on the way
            step = (end - start) / max(len(model.times) - 1, 1)
    if not 0 < step < math.inf:
        raise InputError(f"the step must be a positive time, not {step:g}.")
    steps = (end - start) / step
    _check_size(model, steps + 1)
    return np.append(start + step * np.arange(max(math.ceil(steps * (1 - 1e-9)), 1)), float(end))


def _check_size(model: DiscreteModel, times: float) -> None:
    if (recorded := times * len(model.species) * len(model.volumes)) > MAX_RECORDED:
        raise InputError(
            f"{model.name}: {times:.3g} output times make {recorded:.3g} counts, and the limit "
            f"is {MAX_RECORDED:.3g}. Give a longer --step."
        )
