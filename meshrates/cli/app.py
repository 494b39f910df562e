"""The `meshrates` command. Each subcommand imports the library only when it runs."""

import atexit
import gc
import os
from importlib import import_module
from typing import Annotated

import typer

from meshrates.support.version import __version__

COMMANDS = (
    "export", "verify", "inspect", "compare", "audit", "simulate", "crosscheck", "report",
    "example", "mesh",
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
        typer.echo(f"meshrates {__version__}")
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
    # Our own threads fill the cores, and those of BLAS would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting the imported modules' objects over and over, and again at exit, takes a fifth of
    # a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="meshrates")
