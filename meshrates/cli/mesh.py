"""`meshrates mesh`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from meshrates.cli import options
from meshrates.cli.console import print_json, print_lines, print_table, working

if TYPE_CHECKING:
    from meshrates.api.make_mesh import MadeMesh

_LISTS = ("--size", "--pixel")


class Command(TyperCommand):
    """Lets the `_LISTS` take two or three numbers, by repeating the flag before each."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in _LISTS and _is_number(word):
                words.append(words[-2])
            words += word.split("=", 1) if word.partition("=")[0] in _LISTS else [word]
        return super().parse_args(ctx, words)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def mesh(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="sphere, rod, cylinder, box or disc; closed surfaces; a label image (TIFF or "
            "NumPy); or an SBML Spatial file.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The .msh or .vtu to write.")
    ],
    vertices: Annotated[
        int | None,
        typer.Option(metavar="N", help="Vertices to aim for.  [default: 4000, or 2000 in 2D]"),
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="R", help="Of a sphere, rod, cylinder or disc.")
    ] = None,
    length: Annotated[
        float | None, typer.Option(metavar="L", help="Of a cylinder, or a rod with its caps.")
    ] = None,
    size: Annotated[
        list[float] | None, typer.Option(metavar="X Y [Z]", help="The sides of a box.")
    ] = None,
    nucleus: Annotated[
        float | None, typer.Option(metavar="R", help="The radius of a nucleus in a shape.")
    ] = None,
    pixel: Annotated[
        list[float] | None,
        typer.Option(metavar="X Y [Z]", help="The size of a pixel.  [default: the file's]"),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="When to stop the mesher.")
    ] = 600,
    as_json: options.Json = False,
) -> None:
    """Make a mesh from a shape, closed surfaces, a label image or SBML."""
    with working():
        from meshrates.api.make_mesh import make_mesh

        made = make_mesh(
            *sources,
            output=output,
            vertices=vertices,
            radius=radius,
            length=length,
            size=size or None,
            nucleus=nucleus,
            pixel=pixel or None,
            time_limit=time_limit,
        )
    if as_json:
        print_json(made.to_json())
    else:
        _print_summary(made)


def _print_summary(made: "MadeMesh") -> None:
    is_solid = made.mesh.dimension == 3
    cells = f"{len(made.mesh.cells):,} {'tetrahedra' if is_solid else 'triangles'}"
    unit = f", in {made.unit}" if made.unit else ""
    print_lines(f"Wrote {made.file}: {len(made.mesh.points):,} vertices, {cells}{unit}.", "")
    volume, area = ("Volume", "Area") if is_solid else ("Area", "Perimeter")
    rows = [
        (r.name, *_compared(r.volume, r.input_volume), *_compared(r.area, r.input_area))
        for r in made.regions
    ]
    print_table([("Region", volume, "Input", "Error", area, "Input", "Error"), *rows])
    print_lines("")
    walls = [(name, f"{size:.5g}") for name, size in made.membranes.items()]
    print_table([("Wall", "Area" if is_solid else "Length"), *walls])
    if made.notes:
        print_lines("", "Notes", *(f"  {note}" for note in made.notes))


def _compared(made: float, given: float) -> tuple[str, str, str]:
    return f"{made:.5g}", f"{given:.5g}", f"{round(100 * (made / given - 1), 1) + 0.0:+.1f} %"
