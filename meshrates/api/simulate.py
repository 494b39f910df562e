"""Exact stochastic simulation of any model or export."""

from pathlib import Path
from typing import TYPE_CHECKING

from meshrates.api.arguments import (
    MeshLike,
    ModelLike,
    Quantity,
    Unit,
    Values,
    with_shared_arguments,
)
from meshrates.api.result_files import check_targets, write_result
from meshrates.api.sources import Placement, load_source
from meshrates.model.discrete import DiscreteModel
from meshrates.model.overrides import Overrides
from meshrates.rates.description import error_budget
from meshrates.rates.settings import Settings
from meshrates.simulation.continuation import continued, final_state
from meshrates.simulation.cost import check_cost
from meshrates.simulation.engine.process import Process
from meshrates.simulation.engine.streams import checked_seed
from meshrates.simulation.ensembles.cluster import run_on_cluster
from meshrates.simulation.ensembles.ensemble import Ensemble, Summary, run_locally, thread_count
from meshrates.simulation.output.layout import Layout
from meshrates.simulation.output.result import Result
from meshrates.simulation.times import output_times, seconds
from meshrates.support.arguments import real_number, whole_number
from meshrates.support.errors import InputError, warn
from meshrates.support.files import PathLike
from meshrates.support.phrases import first_few

if TYPE_CHECKING:
    import distributed

MAX_RUNS = 2**32 - 1


@with_shared_arguments
def simulate(
    source: ModelLike,
    *targets: PathLike,
    runs: int = 1,
    seed: int = 0,
    end: "Quantity | None" = None,
    step: "Quantity | None" = None,
    start: "PathLike | Result | None" = None,
    jobs: int | None = None,
    scheduler: "str | distributed.Client | None" = None,
    mesh: "MeshLike | None" = None,
    mesh_unit: "Unit | None" = None,
    diffusion: "Quantity | None" = None,
    set: "Values | None" = None,
    molecules: float | None = None,
    keep: str | None = None,
    method: str | None = None,
    accuracy: float | str | None = None,
    max_voxels: int | None = None,
) -> Result:
    """Run the reference SSA. The result depends on the seed, and not on where the runs are made.

    Parameters
    ----------
    {source}
    targets
        Files to write: .html or .png for pictures, .h5 for all counts, .xdmf for ParaView, .csv
        for totals by region.
    runs, seed
        The number of independent runs (1 or more), and their seed (0 or more).
    end, step
        The last output time and the interval: seconds, or quantities such as "5 min". By default
        they are the model's.
    start
        A `Result` on the same mesh, or its .h5 file. All runs start from the last counts of its
        first run, and its clock goes on: `end` is a time on that clock.
    jobs
        The number of threads; by default one for each core.
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`, to make the runs instead.
    {placement}
    {overrides}
    {method}
    {refinement}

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
    state = None if start is None else final_state(start)
    earlier = () if start is None or isinstance(start, Result) else (Path(start),)
    check_targets(paths, earlier)
    placement = Placement(mesh, mesh_unit, diffusion, overrides=Overrides(set, molecules, keep))
    settings = Settings.of(method=method, accuracy=accuracy, max_voxels=max_voxels)
    model, inputs, _ = load_source(source, placement, settings)
    check_targets(paths, inputs)
    model, family = (model, 0) if state is None else (continued(model, state), state.family)

    process, layout = Process.of(model), Layout.of(model)
    ensemble = Ensemble(process, output_times(model, end, step), seed, family, layout.weights())
    _warn_of_poor_rates(model)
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
    result = Result(
        model, ensemble.times, counts, mean, variance, runs, seed, summary.events,
        _layout=layout, _total_variance=summary.totals.variance(),
    )  # fmt: skip
    write_result(result, paths, inputs)
    return result


def _warn_of_poor_rates(model: DiscreteModel) -> None:
    """Before the run, which may be long."""
    if model.edits:
        warn(f"{model.name} was edited after its export: {first_few(model.edits)}.")
    for certificate, names in zip(model.certificates, model.all_users, strict=True):
        if certificate.overall_verdict not in ("good", "fair"):
            state = certificate.overall_verdict or "not as certified"
            details = " ".join([*error_budget(certificate)[:1], *certificate.advice[-1:]])
            warn(f"{model.name}: the rates of {', '.join(names)} are {state}. {details}")
