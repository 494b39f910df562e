"""The `meshrates` command. Each subcommand imports the library only when it runs."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from meshrates.cli.console import SIGNALLED, print_lines
from meshrates.support.version import __version__

COMMANDS = (
    "export", "verify", "inspect", "compare", "audit", "simulate", "crosscheck", "report",
    "example", "mesh", "matlab",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print_lines(f"meshrates {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Non-negative, certified jump rates for spatial stochastic simulation on meshes."""


for _name in COMMANDS:
    _module = import_module(f"meshrates.cli.{_name}")
    app.command(_name, cls=getattr(_module, "Command", None))(getattr(_module, _name))


def main() -> None:
    # As in `support.blas`, but for the whole command, and before any such thread is started.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting the imported modules' objects over and over, and again at exit, takes a fifth of
    # a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # its code page may lack a species' letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="meshrates")
    except SystemExit as end:
        # Python's own shutdown would change the status if a stream cannot be flushed, or if a
        # thread that was left behind is still compiling.
        if isinstance(end.code, int) and (not _flushed() or end.code > SIGNALLED):
            os._exit(end.code)
        raise


def _flushed() -> bool:
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except OSError:
        return False
    return True
