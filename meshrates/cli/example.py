"""`meshrates example`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.console import print_json, print_lines, working


def example(
    name: Annotated[
        str,
        typer.Argument(
            help="diffusion (one species spreads), mincde (Min oscillation in E. coli), "
            "hes1 (a gene that represses itself) or puff (calcium enters through a patch)."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path(),
    force: Annotated[
        bool, typer.Option("--force", help="Replace files that were changed.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Write a starter model and its mesh."""
    with working():
        from meshrates.examples import write_example

        model = write_example(name, folder, force=force)
    if as_json:
        print_json({"model": str(model)})
        return
    source, export, result = (
        shlex.quote(str(model.with_suffix(s))) for s in (".toml", ".mat", ".csv")
    )
    print_lines(
        f"Wrote {model} and its mesh. Next, export it or run it:",
        f"  meshrates export {source} -o {export}",
        f"  meshrates simulate {source} -o {result}",
    )
