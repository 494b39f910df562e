"""What all commands share: the two output streams, progress bars and exit statuses."""

import json
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import typer

from meshrates.support import progress
from meshrates.support.errors import CheckFailed, InputError, MeshratesWarning
from meshrates.support.signals import Stopped, stopping_on_signals

CHECK_FAILED = 1
BAD_INPUT = 2
SIGNALLED = 128  # plus the signal's number, as shells report it
INTERRUPTED = SIGNALLED + signal.SIGINT
_BROKEN_PIPE = SIGNALLED + 13  # Windows has no SIGPIPE


@contextmanager
def working() -> Iterator[None]:
    """Run library code with progress and warnings on standard error, and errors as one line."""
    display = _StandardError()
    try:
        with (
            stopping_on_signals(),
            display.running(),
            progress.shown_on(display),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("default", MeshratesWarning)
            warnings.showwarning = lambda message, *_, **__: display.notice(f"warning: {message}")
            yield
    except InputError as error:
        _leave(f"error: {error}", CHECK_FAILED if isinstance(error, CheckFailed) else BAD_INPUT)
    except MemoryError:
        _leave("error: out of memory. Use a coarser mesh or a larger machine.", BAD_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _leave(f"error: {place}{error.strerror or error}.", BAD_INPUT)
    except KeyboardInterrupt as stop:
        if isinstance(stop, Stopped) and stop.number != signal.SIGINT:
            _leave(f"Stopped by {signal.Signals(stop.number).name}.", SIGNALLED + stop.number)
        _leave("Stopped.", INTERRUPTED)


def _leave(message: str, status: int) -> NoReturn:
    with suppress(OSError):  # a closed terminal or a full log must not change the status
        typer.echo(message, err=True)
    raise typer.Exit(status) from None


def print_json(content: Any) -> None:
    print_lines(json.dumps(content, indent=2, allow_nan=False))


def print_lines(*lines: str) -> None:
    try:
        for line in lines:
            typer.echo(line)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        raise typer.Exit(_BROKEN_PIPE) from None
    except OSError as error:
        _leave(f"error: standard output cannot be written ({error.strerror}).", BAD_INPUT)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns. The last entry of a short row may run across the remaining ones."""
    columns = max(map(len, rows))
    aligned = [row if len(row) == columns else row[:-1] for row in rows]
    widths = [max(len(row[c]) for row in aligned if c < len(row)) for c in range(columns)]
    for row in rows:
        print_lines("  ".join(map(str.ljust, row, widths)).rstrip())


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
        with suppress(OSError):
            print(message, file=sys.stderr)
