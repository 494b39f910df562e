"""What all commands share: the two output streams, progress bars and exit statuses."""

import json
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from meshrates.support import progress
from meshrates.support.errors import CheckFailed, InputError, MeshratesWarning

CHECK_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


@contextmanager
def working() -> Iterator[None]:
    """Run library code with progress and warnings on standard error, and errors as one line."""
    display = _StandardError()
    try:
        with display.running(), progress.shown_on(display), warnings.catch_warnings():
            warnings.simplefilter("default", MeshratesWarning)
            warnings.showwarning = lambda message, *_, **__: display.notice(f"warning: {message}")
            yield
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(CHECK_FAILED if isinstance(error, CheckFailed) else BAD_INPUT) from None
    except MemoryError:
        typer.echo("error: out of memory. Use a coarser mesh or a larger machine.", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        typer.echo("Stopped.", err=True)
        raise typer.Exit(INTERRUPTED) from None


def print_json(content: Any) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))


def print_lines(*lines: str) -> None:
    for line in lines:
        typer.echo(line)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns. The last entry of a short row may run across the remaining ones."""
    columns = max(map(len, rows))
    aligned = [row if len(row) == columns else row[:-1] for row in rows]
    widths = [max(len(row[c]) for row in aligned if c < len(row)) for c in range(columns)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


class _StandardError:
    """Draws progress bars if standard error is a terminal, and prints notices in any case."""

    def __init__(self) -> None:
        self._bars: Any = None

    @contextmanager
    def running(self) -> Iterator[None]:
        if not sys.stderr.isatty():
            yield
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as self._bars:
            yield

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[progress.Update]:
        if self._bars is None:
            yield lambda done: None
            return
        bar = self._bars.add_task(label, total=total)
        try:
            yield lambda done: self._bars.update(bar, completed=done)
        finally:
            self._bars.remove_task(bar)

    def notice(self, message: str) -> None:
        print(message, file=sys.stderr)
