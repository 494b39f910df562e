"""`meshrates compare`."""

from typing import TYPE_CHECKING, Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import print_json, print_lines, print_table, working
from meshrates.rates.methods import METHODS

if TYPE_CHECKING:
    from meshrates.api.compare import Comparison, MethodResult

_LEGEND = (
    "",
    "overall: the verdict against the diffusion equation, from the total error of the slow modes",
    "and that of binding to the wall. slowest (+ is too fast), modes, exit time, steady and",
    "verdict are against plain FEM on this mesh. eta: backward errors, by moments and in the",
    "Frobenius and the spectral norm. jumps/s: per molecule, which is the cost of simulating.",
)


def compare(
    mesh: options.MeshFile,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A method to include; repeat for more.  [default: all]"),
    ] = None,
    diffusion: Annotated[float, typer.Option(metavar="D", help="The diffusion constant.")] = 1.0,
    hitting_times: Annotated[
        bool, typer.Option("--hitting-times", help="Add the mean times to hit a voxel.")
    ] = False,
    step_response: Annotated[
        bool, typer.Option("--step-response", help="Add the error as a sharp pattern spreads.")
    ] = False,
    local: Annotated[
        bool, typer.Option("--local", help="Add the result of the local backward analysis.")
    ] = False,
    drift_weight: options.DriftWeight = None,
    norm: options.Norm = "frobenius",
    min_eigenvalue: options.MinEigenvalue = None,
    sweeps: options.Sweeps = 5,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Show the methods side by side on one mesh."""
    with working():
        from meshrates.api.compare import compare as run

        result = run(
            mesh,
            method or METHODS,
            diffusion=diffusion,
            local=local,
            step_response=step_response,
            hitting_times=hitting_times,
            drift_weight=drift_weight,
            norm=norm,
            min_eigenvalue=min_eigenvalue,
            sweeps=sweeps,
            seed=seed,
        )
    if as_json:
        print_json(result.to_json())
        return
    header = ["method", "overall", "total", "wall", "eta M", "eta F", "eta 2"]
    header += [*["eta 2 local"] * local, "anisotropy", "slowest", "modes", "exit time", "steady"]
    header += [*["peak step error"] * step_response, "jumps/s", "verdict"]
    print_table([header, *(_row(row, local) for row in result.methods)])
    print_lines(*_LEGEND, *_best(result))
    if hitting_times:
        print_lines("", "Mean time to hit a voxel, from a uniform start:")
        print_table(_hitting_rows(result))


def _best(result: "Comparison") -> list[str]:
    from meshrates.rates.description import error_budget, remedy

    rows = [(row.method, row.certificate) for row in result.methods if row.certificate]
    ranked = [row for row in rows if row[1].overall_verdict == result.overall_verdict]
    if not ranked:
        return []
    method, best = ranked[0]
    cure = [] if result.overall_verdict == "good" else [remedy(best)]
    return [
        "",
        f"Overall verdict with {method}: {result.overall_verdict}",
        *error_budget(best)[:1],
        *cure,
    ]


def _row(result: "MethodResult", local: bool) -> list[str]:
    from meshrates.support.phrases import amount, percent

    found = result.certificate
    if found is None:
        return [result.method, f"does not apply: {result.reason}"]
    backward = [
        found.eta_moment,
        found.eta_frobenius,
        found.eta_spectral,
        *[result.eta_local] * local,
    ]
    errors = [found.mode_error, found.exit_time_error, found.steady_state_error]
    errors += [] if result.step_response is None else [float(result.step_response[:, 1].max())]
    cut = f" ({found.pieces} pieces)" if found.pieces > found.mesh_pieces else ""
    return [
        result.method,
        str(found.overall_verdict),
        "-" if found.total_mode_error is None else percent(found.total_mode_error),
        "-" if found.wall_error is None else percent(found.wall_error, "+"),
        *(_number(value, ".3f") for value in [*backward, found.anisotropy]),
        "-" if found.slowest_mode_error is None else percent(found.slowest_mode_error, "+"),
        *("-" if error is None else percent(error) for error in errors),
        "-" if found.jumps_per_molecule is None else amount(found.jumps_per_molecule),
        found.verdict + cut,
    ]


def _hitting_rows(result: "Comparison") -> list[list[str]]:
    rows = [["method", "any voxel", "boundary", "centre", "boundary spread"]]
    named = [(row.method, row.hitting_times) for row in result.methods if row.certificate]
    for name, times in [("plain FEM", result.fem_hitting_times), *named]:
        if times is None:
            rows.append([name, "some voxels are never reached"])
        else:
            figures = times.all, times.boundary, times.centre, times.boundary_spread
            rows.append([name, *(_number(figure, ".4g") for figure in figures)])
    return rows


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
