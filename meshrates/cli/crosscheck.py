"""`meshrates crosscheck`."""

from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import CHECK_FAILED, print_json, print_lines, working


def crosscheck(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Exports, model files, or results of URDME or PyURDME."
        ),
    ],
    runs: Annotated[
        int | None, typer.Option(help="Runs of each file. Default: chosen by a pilot run.")
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The last time, as 90 or '1.5 min'. Default: likewise."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same outcome.")] = 0,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Check that files describe the same process, exactly and by simulation."""
    with working():
        from meshrates.api.crosscheck import crosscheck as run

        outcome = run(*files, runs=runs, end=options.duration(end), seed=seed, jobs=jobs)
    if as_json:
        print_json(outcome.to_json())
    else:
        print_lines(*outcome.describe())
    if not outcome.passed:
        raise typer.Exit(CHECK_FAILED)
