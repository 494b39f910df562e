"""The main job: from a mesh or a model to certified rates in files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meshrates.api.arguments import (
    MeshLike,
    ModelLike,
    Quantity,
    Unit,
    Values,
    with_shared_arguments,
)
from meshrates.api.sources import Placement, load_source
from meshrates.certificate.certificate import Verdict, operators_json
from meshrates.formats.adapter import check_holds, writers_for
from meshrates.model.discrete import DiscreteModel
from meshrates.model.law_checks import check_laws
from meshrates.model.overrides import Overrides
from meshrates.model.verification import verify_model
from meshrates.rates.settings import Settings
from meshrates.report.target import check_page
from meshrates.support import progress
from meshrates.support.arguments import real_number
from meshrates.support.errors import CheckFailed, InputError
from meshrates.support.files import PathLike, check_target, staged_files
from meshrates.support.phrases import limit, percent


@dataclass(frozen=True)
class Export:
    """What `export` did.

    Attributes
    ----------
    model
        The model that was written.
    files
        Every file written: the targets, and those that belong beside them.
    instructions
        Lines that say how to run them.
    holds_rates
        Whether any of the formats has a place for the rates.
    """

    model: DiscreteModel = field(repr=False)
    files: tuple[Path, ...]
    instructions: tuple[str, ...]
    holds_rates: bool

    @property
    def overall_verdict(self) -> Verdict:
        """The worst of the operators' verdicts against the diffusion equation."""
        return self.model.overall_verdict

    @property
    def verdict(self) -> Verdict:
        """The worst of their verdicts against linear elements on the same mesh."""
        return self.model.verdict

    def to_json(self) -> dict[str, Any]:
        """The outcome as `export --json` prints it."""
        return {
            "overall_verdict": self.overall_verdict,
            "verdict": self.verdict,
            "files": list(map(str, self.files)),
            "operators": operators_json(self.model.certificates, self.model.all_users),
        }


@with_shared_arguments
def export(
    source: ModelLike,
    *targets: PathLike,
    format: str | Sequence[str] | None = None,
    max_error: float | None = None,
    report: PathLike | None = None,
    mesh: "MeshLike | None" = None,
    mesh_unit: "Unit | None" = None,
    diffusion: "Quantity | None" = None,
    set: "Values | None" = None,
    molecules: float | None = None,
    keep: str | None = None,
    merge_vertices: bool = False,
    method: str | None = None,
    accuracy: float | str | None = None,
    max_voxels: int | None = None,
    drift_weight: float | None = None,
    norm: str | None = None,
    min_eigenvalue: float | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> Export:
    """Write the model of a source, with certified rates, to every target or to none.

    Parameters
    ----------
    {source}
    targets
        One or more files: .mat or .h5 (URDME), .xml or .sbml (SBML Spatial), .mtx (Matrix
        Market), .domn or .smdl (StochSS), or .vtu (errors, for ParaView).
    format
        The format of each target, where its suffix does not say: "sbml-flat", "urdme-octave",
        or any other name in docs/formats.md.
    max_error
        Write nothing if a mode error is above this fraction, such as 0.01.
    report
        An .html page to write the validation report to.
    {placement}
    {overrides}
    {merge_vertices}
    {method}
    {refinement}
    {tuning}

    Returns
    -------
    Export
        With `model`, `files`, `instructions`, `overall_verdict` and `verdict`.

    Raises
    ------
    InputError
        For bad input, and for rates that are invalid or miss `max_error` or `accuracy`.

    Examples
    --------
    >>> written = meshrates.export(meshrates.write_example("diffusion", "demo"), "demo.mtx")
    >>> written.verdict, written.files[0].name
    ('good', 'demo.mtx')
    """
    paths = [Path(target) for target in targets]
    if not paths:
        raise InputError("there is nothing to write. Name at least one output file.")
    if max_error is not None and not real_number(max_error, "the largest error") >= 0:
        raise InputError(f"the largest error must be a fraction such as 0.01, not {max_error}.")
    writers = writers_for(paths, [format] if isinstance(format, str) else format or ())
    source_file = [Path(source)] if isinstance(source, str | os.PathLike) else []
    for target in paths:
        check_target(target, source_file)
    if report is not None:
        check_page(Path(report), source_file)
    settings = Settings.of(
        method=method,
        accuracy=accuracy,
        max_voxels=max_voxels,
        drift_weight=drift_weight,
        norm=norm,
        min_eigenvalue=min_eigenvalue,
        sweeps=sweeps,
        seed=seed,
    )
    overrides = Overrides(set, molecules, keep)
    placement = Placement(mesh, mesh_unit, diffusion, merge_vertices, overrides)
    model, inputs, stored = load_source(source, placement, settings)
    if stored and (problems := verify_model(model).problems):
        name = inputs[0] if inputs else model.name
        raise CheckFailed(f"{name}: fails verification, so nothing was written. {problems[0]}")
    _check_fitness(model, max_error)
    check_laws(model)
    for target, writer in zip(paths, writers, strict=True):
        check_holds(writer, model, target)
    instructions: list[str] = []
    readable = [path for path, writer in zip(paths, writers, strict=True) if writer.read]
    with staged_files(inputs) as staging:
        for target, writer in zip(paths, writers, strict=True):
            with progress.task(f"Writing {target.name}"):
                instructions += writer.write(model, target, staging)
        if report is not None:
            from meshrates.report.page import render

            page = render(model, files=readable)
            staging.draft(Path(report)).write_text(page, encoding="utf-8")
    return Export(model, staging.targets, tuple(instructions), bool(readable))


def _check_fitness(model: DiscreteModel, max_error: float | None) -> None:
    for index, operator in enumerate(model.operators):
        certificate = operator.certificate
        subject = (
            f"{model.mesh.name}: nothing was written, since the rates of {model.users(index)[0]}"
        )
        if certificate.verdict == "invalid":
            raise CheckFailed(f"{subject} are invalid. {' '.join(certificate.advice)}")
        error = certificate.judged_mode_error
        if max_error is not None and (error is None or error > max_error):
            measured = "no measured error" if error is None else f"a mode error of {percent(error)}"
            raise CheckFailed(
                f"{subject} have {measured}, and --max-error allows {limit(max_error)}. "
                "`meshrates compare` shows what each method reaches on this mesh."
            )
