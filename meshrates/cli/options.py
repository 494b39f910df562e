"""The options that choose how rates are made, which several commands share."""

from typing import Annotated

import typer

from meshrates.rates.methods import METHODS

Method = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.  [default: auto]")
]
DriftWeight = Annotated[
    float | None,
    typer.Option(metavar="RHO", help="How hard dmbe works against drift.  [default: chosen]"),
]
Norm = Annotated[
    str,
    typer.Option(metavar="NAME", help="The norm of the backward error: frobenius or spectral."),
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
