"""`meshrates simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.accuracy import accuracy_lines
from meshrates.cli.console import print_json, print_lines, print_table, working


def simulate(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An export, a model file, SBML or a mesh.")
    ],
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A file to write: .html or .png (pictures), .h5 (all counts), .xdmf (for "
            "ParaView) or .csv (totals by species and region). May be repeated.",
        ),
    ] = None,
    runs: Annotated[int, typer.Option(help="The number of independent runs.")] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 0,
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The last time: 90, or '1.5 min'. Default: the model's."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time between outputs. Default: the model's."),
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="RESULT.h5", help="Go on from the last counts and time of a result."),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(help="The address of a Dask scheduler that makes the runs.")
    ] = None,
    mesh: Annotated[Path | None, typer.Option(help="The mesh for a network or model.")] = None,
    mesh_unit: options.MeshUnit = None,
    diffusion: Annotated[
        str | None,
        typer.Option(metavar="D", help="The diffusion constant of species that have none."),
    ] = None,
    values: options.Set = None,
    molecules: options.Molecules = None,
    keep: options.Keep = None,
    method: options.Method = None,
    accuracy: options.Accuracy = None,
    max_voxels: options.MaxVoxels = None,
    as_json: options.Json = False,
) -> None:
    """Run a model with the exact reference SSA."""
    targets = output or []
    with working():
        from meshrates.api.simulate import simulate as run
        from meshrates.simulation.output.digest import trend_columns

        result = run(
            file,
            *targets,
            runs=runs,
            seed=seed,
            end=options.duration(end),
            step=options.duration(step),
            start=start,
            jobs=jobs,
            scheduler=scheduler,
            mesh=mesh,
            mesh_unit=mesh_unit,
            diffusion=diffusion,
            set=options.named_values(values),
            molecules=molecules,
            keep=keep,
            method=method,
            accuracy=accuracy,
            max_voxels=max_voxels,
        )
    totals = list(zip(result.species, *result.mean[[0, -1]].sum(axis=2).tolist(), strict=True))
    begin, stop = result.times[[0, -1]].tolist()
    model = result.model
    assert model is not None
    if as_json:
        from meshrates.certificate.certificate import operators_json

        files = [str(target) for target in targets]
        species = [{"name": n, "initial": a, "final_mean": b} for n, a, b in totals]
        content = {"files": files, "runs": runs, "seed": seed, "events": result.events}
        content |= {"end": stop, "species": species}
        operators = operators_json(model.certificates, model.all_users)
        print_json({"overall_verdict": model.overall_verdict, **content, "operators": operators})
        return
    print_lines(*accuracy_lines(model.certificates, model.all_users, brief=True))
    how_many = "1 run" if runs == 1 else f"{runs:,} runs"
    print_lines(f"Simulated {how_many} of {result.name}: {result.events:,} events.")
    last = f"at {stop:g} s" if runs == 1 else f"mean at {stop:g} s"
    rows = [[name, f"{first:.10g}", f"{round(final, 2):.10g}"] for name, first, final in totals]
    rows.insert(0, ["molecules", f"at {begin:g} s", last])
    trends = trend_columns(result, sys.stdout.encoding)
    print_table([row + trend for row, trend in zip(rows, trends, strict=True)])
    print_lines(
        *[f"Wrote {target}" for target in targets]
        or ["To see the run, give -o FILE.html. To keep the counts, give -o FILE.h5."]
    )
