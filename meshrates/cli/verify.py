"""`meshrates verify`."""

import typer

from meshrates.cli import options
from meshrates.cli.accuracy import accuracy_lines
from meshrates.cli.console import CHECK_FAILED, print_json, print_lines, working


def verify(file: options.ExportFile, as_json: options.Json = False) -> None:
    """Re-check an export's certificate from the file alone."""
    with working():
        from meshrates.api.verify import verify as run

        result = run(file)
    if as_json:
        print_json(result.to_json())
    elif result.problems:
        print_lines(f"{file} fails verification.", *(f"  {line}" for line in result.problems))
        print_lines("Verdict: invalid. Do not simulate it; export the model again.")
    else:
        print_lines(f"{file} is as certified: every figure was recomputed from its rates.")
        print_lines(
            *accuracy_lines(result.operators, result.species),
            f"Overall verdict: {result.overall_verdict}",
        )
    if result.problems:
        raise typer.Exit(CHECK_FAILED)
