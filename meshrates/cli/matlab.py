"""`meshrates matlab`."""

import os
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import print_json, print_lines, working

_FUNCTIONS = ("meshrates_repair.m", "meshrates_concentrations.m")
# MATLAB seldom has the shell's PATH, so this file tells meshrates_repair which Python to call.
_PYTHON = "meshrates_python.txt"


def matlab(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write functions for URDME models in MATLAB and Octave."""
    with working():
        from meshrates.examples import write_copies

        sources = files(__package__).joinpath("m_files")
        contents = {name: sources.joinpath(name).read_bytes() for name in _FUNCTIONS}
        write_copies({**contents, _PYTHON: os.fsencode(sys.executable)}, folder, force=force)
    if as_json:
        print_json({"files": [str(folder / name) for name in (*_FUNCTIONS, _PYTHON)]})
        return
    print_lines(
        f"Wrote {' and '.join(_FUNCTIONS)} to {folder}. With that folder on MATLAB's path:",
        "  umod = meshrates_repair(umod);       % better rates in umod.D",
        "  c = meshrates_concentrations(umod);  % after a run: species, voxel, time, replica",
    )
