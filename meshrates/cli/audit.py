"""meshrates audit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meshrates.cli import console, options
from meshrates.support.errors import InputError

if TYPE_CHECKING:
    from meshrates.auditing.result import Audit, Repair

_AGAINST_FEM = ("mode_error", "exit_time_error", "eta_frobenius")


def audit(
    file: Annotated[
        Path, typer.Argument(help="A URDME umod, a PyURDME input file or a Matrix Market matrix.")
    ],
    mesh: Annotated[
        Path | None, typer.Option(help="The mesh it was made on, if the file holds none.")
    ] = None,
    diffusion: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]VALUE",
            help="The intended diffusion constant, in the file's units, in place of the one "
            "recovered. Give one for all species, one for each, or some by name.",
        ),
    ] = None,
    repair: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the same file with better rates.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Write the validation report.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Certify rates that another tool made, and replace them with better ones."""
    with console.working():
        from meshrates.api.audit import audit as run_audit

        constants = _constants(diffusion)
        result = run_audit(file, mesh=mesh, diffusion=constants, repair=repair, report=report)
    if json:
        console.print_json(result.to_json())
    else:
        _print(result, report)
    if result.verdict == "invalid" and result.repair is None:
        raise typer.Exit(console.CHECK_FAILED)


def _constants(options: list[str] | None) -> list[float] | dict[str, float] | None:
    if not options:
        return None
    pairs = [option.rpartition("=") for option in options]
    try:
        values = [float(value) for _, _, value in pairs]
    except ValueError:
        raise InputError("--diffusion takes a number or NAME=NUMBER, without a unit.") from None
    names = [name.strip() for name, _, _ in pairs]
    if any(names) and not all(names):
        raise InputError("--diffusion was given with and without names. Name all or none.")
    return dict(zip(names, values, strict=True)) if all(names) else values


def _print(result: "Audit", report: Path | None) -> None:
    content = result.to_json()
    typer.echo(f"{result.source}: {len(result.species)} species in {result.voxels:,} voxels.\n")
    if result.model is not None and result.operators:
        heading = ["species", "overall", "total", "moves in", "constant"]
        heading += ["modes", "exit time", "eta", "verdict"]
        rows = [
            [
                species["name"],
                species["overall_verdict"] or "-",
                _percent(species["total_mode_error"]),
                species["region"] or "-",
                ", ".join(f"{constant:.4g}" for constant in species["constants"]) or "-",
                *(_percent(species[key]) for key in _AGAINST_FEM),
                species["verdict"] or "-",
            ]
            for species in content["species"]
        ]
        console.print_table([heading, *rows])
        typer.echo()
    console.print_lines(*result.findings, f"Overall verdict: {result.overall_verdict or 'none'}.")
    if result.repair is not None:
        _print_repair(result.repair)
    elif result.verdict in ("fair", "poor", "invalid") and result.model and result.plain_diffusion:
        typer.echo("--repair OUT writes the same model with new rates.")
    elif result.verdict == "good" != result.overall_verdict and result.plain_diffusion:
        typer.echo("New rates would not help: `meshrates export --accuracy 1%` refines the mesh.")
    if report is not None:
        typer.echo(f"Wrote {report}.")


def _print_repair(repair: "Repair") -> None:
    typer.echo(f"\nWrote {repair.file} with new rates.")
    for certificate, names in zip(repair.operators, repair.species, strict=True):
        modes = f"slow modes off by {_percent(certificate.total_mode_error)}"
        measured = "" if certificate.total_mode_error is None else f", {modes}"
        typer.echo(f"  {', '.join(names)}: {certificate.overall_verdict}{measured}.")
        console.print_lines(*(f"    {line}" for line in certificate.advice))


def _percent(fraction: float | None) -> str:
    from meshrates.support.phrases import percent

    return "-" if fraction is None else percent(fraction)
