"""Do several files describe the same process? One exact check, and one by simulation."""

from collections.abc import Sequence

from meshrates.api.arguments import Quantity
from meshrates.api.load import load
from meshrates.formats.results import read_trajectories
from meshrates.formats.sources import recognise
from meshrates.model.discrete import DiscreteModel
from meshrates.simulation.checks.outcome import Crosscheck, Difference
from meshrates.simulation.checks.procedure import Inputs, check_inputs
from meshrates.simulation.checks.stochastic import Design
from meshrates.simulation.engine.streams import checked_seed
from meshrates.simulation.ensembles.ensemble import thread_count
from meshrates.simulation.times import seconds
from meshrates.support.arguments import real_number
from meshrates.support.errors import InputError, Mismatch
from meshrates.support.files import PathLike, existing_file

_RUNS = range(16, 100_001)  # with fewer, no split of the runs is rare enough to fail


def crosscheck(
    *sources: PathLike | DiscreteModel,
    runs: int | None = None,
    end: "Quantity | None" = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Crosscheck:
    """Compare exports, models and results of URDME or PyURDME with the first model among them.

    A single model is compared with its exact means.

    Parameters
    ----------
    sources
        Exports, model files, what `load` returned, or results that URDME or PyURDME saved.
    runs, end
        The size of each ensemble (16 to 100,000), and its last time in seconds or as a quantity.
        By default a pilot run chooses them.
    seed, jobs
        The seed (0 or more), and the number of threads, on which the outcome does not depend.

    Returns
    -------
    Crosscheck
        With `passed` and `describe()`.

    Raises
    ------
    InputError
        For a file that cannot be read, or if there is no model among the sources.

    Examples
    --------
    >>> _ = meshrates.export(meshrates.write_example("diffusion", "demo"), "a.mat", "b.mtx")
    >>> meshrates.crosscheck("a.mat", "b.mtx", runs=16, end="1 ms").passed
    True
    """
    if runs is not None and real_number(runs, "the number of runs") not in _RUNS:
        raise InputError(
            f"the number of runs must be from {_RUNS[0]} to {_RUNS[-1]:,}, not {runs}."
        )
    runs = None if runs is None else int(runs)
    design = Design(runs, seconds(end, "the end"), checked_seed(seed), thread_count(jobs))
    return check_inputs(_read(sources), design)


def _read(sources: Sequence[PathLike | DiscreteModel]) -> Inputs:
    inputs = Inputs()
    for source in sources:
        name = source.name if isinstance(source, DiscreteModel) else str(source)
        name = f"{name} (number {len(inputs.names) + 1})" if name in inputs.names else name
        inputs.names.append(name)
        if not isinstance(source, DiscreteModel) and (
            runs := read_trajectories(existing_file(source))
        ):
            inputs.results[name] = runs
        else:
            _load(name, source, inputs)
    if not inputs.models and not inputs.contradictions:
        # URDME returns its result inside the model that it was given.
        if not inputs.names or recognise(inputs.names[0]).kind != "export":
            given = ", ".join(inputs.names) or "crosscheck"
            raise InputError(f"{given}: there is no model to test against. Add its export.")
        _load("its model", inputs.names[0], inputs)
    return inputs


def _load(name: str, source: PathLike | DiscreteModel, inputs: Inputs) -> None:
    try:
        inputs.models[name] = load(source)
    except Mismatch as error:
        description = str(error).removeprefix(f"{name}: ").rstrip(".")
        inputs.contradictions.append(Difference(name, "itself", description))
