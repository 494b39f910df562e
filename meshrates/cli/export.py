"""`meshrates export`."""

from pathlib import Path
from typing import Annotated

import typer

from meshrates.cli import options
from meshrates.cli.accuracy import accuracy_lines
from meshrates.cli.console import print_json, print_lines, working


def export(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A mesh, a model file, a reaction network or an earlier export."
        ),
    ],
    output: Annotated[
        list[Path],
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A file to write; repeat for more. .mat or .h5: URDME. .xml or .sbml: SBML "
            "Spatial. .mtx: Matrix Market. .domn or .smdl: StochSS. .vtu: errors, for ParaView. "
            ".msh: the mesh, as --accuracy refined it.",
        ),
    ],
    format: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="The format of each OUT, where the suffix does not say: sbml-flat, urdme-octave, "
            "urdme, urdme-hdf5, sbml-spatial, mtx, stochss-domain, stochss-model, vtu or msh.",
        ),
    ] = None,
    method: options.Method = None,
    accuracy: options.Accuracy = None,
    max_voxels: options.MaxVoxels = None,
    diffusion: Annotated[
        str | None,
        typer.Option(
            metavar="D",
            help="The diffusion constant, for a bare mesh or for species that have none.  "
            "[default: 1]",
        ),
    ] = None,
    mesh: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The mesh for a network or a model file.")
    ] = None,
    mesh_unit: options.MeshUnit = None,
    values: options.Set = None,
    molecules: options.Molecules = None,
    keep: options.Keep = None,
    merge_vertices: options.MergeVertices = False,
    max_error: Annotated[
        float | None,
        typer.Option(
            metavar="FRACTION",
            help="Write nothing, and exit with 1, if the mode error is larger (0.01 is 1 %).",
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Also write the validation report.")
    ] = None,
    seed: options.Seed = 0,
    drift_weight: options.DriftWeight = None,
    norm: options.Norm = "frobenius",
    min_eigenvalue: options.MinEigenvalue = None,
    sweeps: options.Sweeps = 5,
    as_json: options.Json = False,
) -> None:
    """Compute certified jump rates, and write them for a simulator."""
    with working():
        from meshrates.api.export import export as run

        done = run(
            source,
            *output,
            format=format,
            max_error=max_error,
            report=report,
            mesh=mesh,
            diffusion=diffusion,
            mesh_unit=mesh_unit,
            set=options.named_values(values),
            molecules=molecules,
            keep=keep,
            merge_vertices=merge_vertices,
            method=method,
            accuracy=accuracy,
            max_voxels=max_voxels,
            drift_weight=drift_weight,
            norm=norm,
            min_eigenvalue=min_eigenvalue,
            sweeps=sweeps,
            seed=seed,
        )
    model = done.model
    for note in model.mesh.notes:
        typer.echo(f"note: {note}", err=True)
    if as_json:
        print_json(done.to_json())
        return
    certificates, species = model.certificates, model.all_users
    if done.instructions:
        print_lines(*done.instructions, "")
    print_lines(f"Wrote {', '.join(map(str, done.files))}.", *accuracy_lines(certificates, species))
    if not done.holds_rates:
        print_lines("These rates are in none of the files. Add an output such as .mat or .mtx.")
    if not len(model.mesh.cells):
        print_lines("The model is well mixed: it has one voxel. For diffusion, give --mesh.")
    elif not certificates:
        print_lines("No species moves, so there are no jump rates to certify.")
    print_lines(f"Overall verdict: {done.overall_verdict}")
