"""`meshrates report`."""

from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import CHECK_FAILED, print_json, print_lines, working


def report(
    file: options.ExportFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")
    ],
    crosscheck: Annotated[
        bool,
        typer.Option("--crosscheck", help="Simulate FILE, and test it against its exact means."),
    ] = False,
    against: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="OTHER",
            help="Cross-check FILE with another export or a result of URDME; repeat for more.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write the validation report of an export, as one HTML page."""
    with working():
        from meshrates.api.write_report import write_report
        from meshrates.report.target import check_page

        check_page(output, [file, *(against or ())])
        outcome = None
        if crosscheck or against:
            from meshrates.api import crosscheck as checking

            outcome = checking.crosscheck(file, *(against or ()))
        result = write_report(file, output, crosscheck=outcome)
    if as_json:
        checked = None if outcome is None else outcome.to_json()
        print_json({**result.to_json(), "report": str(output), "crosscheck": checked})
    else:
        print_lines(f"Wrote {output}.", *result.problems, *(outcome.describe() if outcome else ()))
        print_lines(f"Overall verdict: {result.overall_verdict}")
    if result.problems or (outcome is not None and not outcome.passed):
        raise typer.Exit(CHECK_FAILED)
