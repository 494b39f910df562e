"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from meshrates.rates.methods import METHODS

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
