"""Exact stochastic simulation of any model or export."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from meshrates.api.arguments import MeshLike, ModelLike, Quantity, Unit, with_shared_arguments
from meshrates.api.sources import Placement, load_source
from meshrates.rates.settings import Settings
from meshrates.simulation.cost import check_cost
from meshrates.simulation.engine.process import Process
from meshrates.simulation.engine.streams import checked_seed
from meshrates.simulation.ensembles.cluster import run_on_cluster
from meshrates.simulation.ensembles.ensemble import Ensemble, Summary, run_locally, thread_count
from meshrates.simulation.output import paraview, totals
from meshrates.simulation.output.result import Result, write_hdf5
from meshrates.simulation.times import output_times, seconds
from meshrates.support import progress
from meshrates.support.arguments import real_number, whole_number
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, Staging, check_target, staged_files

if TYPE_CHECKING:
    import distributed

MAX_RUNS = 2**32 - 1

_WRITERS: dict[str, Callable[[Result, Path, Staging], None]] = {
    ".h5": write_hdf5,
    ".hdf5": write_hdf5,
    ".xdmf": paraview.write_xdmf,
    ".csv": totals.write_csv,
}


@with_shared_arguments
def simulate(
    source: ModelLike,
    *targets: PathLike,
    runs: int = 1,
    seed: int = 0,
    end: "Quantity | None" = None,
    step: "Quantity | None" = None,
    jobs: int | None = None,
    scheduler: "str | distributed.Client | None" = None,
    mesh: "MeshLike | None" = None,
    mesh_unit: "Unit | None" = None,
    diffusion: "Quantity | None" = None,
) -> Result:
    """Run the reference SSA. The result depends on the seed, and not on where the runs are made.

    Parameters
    ----------
    {source}
    targets
        Files to write: .h5 for all counts, .xdmf for ParaView, .csv for totals by region.
    runs, seed
        The number of independent runs (1 or more), and their seed (0 or more).
    end, step
        The last output time and the interval: seconds, or quantities such as "5 min". By default
        they are the model's.
    jobs
        The number of threads; by default one for each core.
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`, to make the runs instead.
    {placement}

    Returns
    -------
    Result
        With `times`, and `counts`, `mean` and `variance` shaped (times, species, voxels).

    Raises
    ------
    InputError
        For bad input, and for a rate law that becomes negative or undefined.

    Examples
    --------
    >>> example = meshrates.write_example("diffusion", "demo")
    >>> meshrates.simulate(example, end="2 ms", step="1 ms").times.tolist()
    [0.0, 0.001, 0.002]
    """
    if not 1 <= real_number(runs, "the number of runs") <= MAX_RUNS:
        raise InputError(f"the number of runs must be from 1 to {MAX_RUNS:,}, not {runs}.")
    runs, seed, jobs = (
        whole_number(runs, "the number of runs", 1),
        checked_seed(seed),
        thread_count(jobs),
    )
    end, step = seconds(end, "the end"), seconds(step, "the step")
    paths = [Path(target) for target in targets]
    _check_targets(paths, ())
    model, inputs, _ = load_source(source, Placement(mesh, mesh_unit, diffusion), Settings())
    _check_targets(paths, inputs)

    ensemble = Ensemble(Process.of(model), output_times(model, end, step), seed)
    check_cost(ensemble, runs, jobs if scheduler is None else None)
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
