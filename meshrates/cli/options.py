"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from meshrates.rates.methods import METHODS
from meshrates.support.errors import InputError

ExportFile = Annotated[Path, typer.Argument(metavar="FILE", help="A file that `export` wrote.")]
MeshFile = Annotated[Path, typer.Argument(metavar="MESH", help="A mesh file.")]
MergeVertices = Annotated[
    bool, typer.Option("--merge-vertices", help="Join vertices that lie at the same place.")
]
MeshUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="The length unit of that mesh, such as um.")
]
Jobs = Annotated[int | None, typer.Option(help="Cores to use. Default: all.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

# Changes to a model or an imported network.
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="A new value for a parameter, or for a network's constant. May be repeated.",
    ),
]
Molecules = Annotated[
    float | None,
    typer.Option(metavar="N", help="Scale a network to start with about N molecules."),
]
Keep = Annotated[
    str | None,
    typer.Option(
        metavar="WHAT", help="What a network keeps on the mesh: concentrations or counts."
    ),
]

# How rates are made.
Method = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.  [default: {METHODS[0]}]"),
]
Accuracy = Annotated[
    str | None,
    typer.Option(
        metavar="ERROR", help="Refine the mesh until diffusion is this accurate: 0.01 or 1%."
    ),
]
MaxVoxels = Annotated[
    int | None,
    typer.Option(metavar="N", help="The most voxels that refining may make.  [default: 500000]"),
]
DriftWeight = Annotated[
    float | None,
    typer.Option(metavar="RHO", help="How hard dmbe works against drift.  [default: chosen]"),
]
Norm = Annotated[
    str, typer.Option(metavar="NAME", help="The norm of the backward error: frobenius or spectral.")
]
MinEigenvalue = Annotated[
    float | None,
    typer.Option(
        metavar="FLOOR",
        help="Require positive definite tensors, with no eigenvalue below FLOOR (0 to 1).",
    ),
]
Sweeps = Annotated[int, typer.Option(metavar="N", help="Passes of the local algorithms.")]
Seed = Annotated[
    int, typer.Option(metavar="N", help="Seeds initial counts and the local algorithms' order.")
]


def named_values(entries: list[str] | None) -> dict[str, str]:
    """What `--set` gave."""
    values = {}
    for entry in entries or ():
        name, _, value = map(str.strip, entry.partition("="))
        if not (name and value):
            raise InputError(f"--set takes NAME=VALUE, as in --set 'k=3 /s', not '{entry}'.")
        if name in values:
            raise InputError(f"--set gives {name} twice. Give it once.")
        values[name] = value
    return values


def duration(text: str | None) -> float | str | None:
    """A number of seconds, or else a quantity such as "5 min" for the library to read."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
