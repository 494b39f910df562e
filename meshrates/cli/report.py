"""`meshrates report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import CHECK_FAILED, print_json, print_lines, working
from meshrates.support.errors import InputError, warn

if TYPE_CHECKING:
    from meshrates.simulation.checks.outcome import Crosscheck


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
        outcome = _crosscheck(file, against or []) if crosscheck or against else None
        result = write_report(file, output, crosscheck=outcome)
    if as_json:
        checked = None if outcome is None else outcome.to_json()
        print_json({**result.to_json(), "report": str(output), "crosscheck": checked})
    else:
        print_lines(f"Wrote {output}.", *result.problems, *(outcome.describe() if outcome else ()))
        print_lines(f"Overall verdict: {result.overall_verdict}")
    if result.problems or (outcome is not None and not outcome.passed):
        raise typer.Exit(CHECK_FAILED)


def _crosscheck(file: Path, others: list[Path]) -> "Crosscheck | None":
    """None for a file too faulty to simulate, which still gets its page."""
    from meshrates.api.crosscheck import crosscheck
    from meshrates.api.verify import verify

    try:
        return crosscheck(file, *others)
    except InputError as error:
        if not verify(file).problems:
            raise
        warn(f"the cross-check was left out. {error}")
        return None
