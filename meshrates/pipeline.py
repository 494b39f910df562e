"""The main job: from a mesh or a model to certified rates, and from there to files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from meshrates.certificate.certificate import Verdict
from meshrates.certificate.verdict import faults
from meshrates.certificate.verification import verify
from meshrates.certificate.wording import percent
from meshrates.errors import CheckFailed, InputError, warn
from meshrates.formats.adapter import read_export, reader_for, writers_for
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.model.bare import bare_model
from meshrates.model.discrete import DiscreteModel
from meshrates.model.discretise import discretise
from meshrates.model.loading import is_model_file, read_model
from meshrates.model.model import Model
from meshrates.rates.factory import build_operator
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings, SettingsKeys
from meshrates.report.target import check_page
from meshrates.support import progress
from meshrates.support.files import PathLike, check_target, existing_file, staged_files


class Options(SettingsKeys, total=False):
    """The keyword arguments of `load` and `export`. None stands for the default."""

    mesh: Any
    diffusion: Any
    mesh_unit: str | None
    merge_vertices: bool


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
    def verdict(self) -> Verdict:
        return self.model.verdict

    def to_json(self) -> dict[str, Any]:
        operators = [
            {"species": list(self.model.users(index)), **operator.certificate.to_json()}
            for index, operator in enumerate(self.model.operators)
        ]
        return {
            "verdict": self.verdict,
            "files": list(map(str, self.files)),
            "operators": operators,
        }


def jump_rates(mesh: Any, *, diffusion: float = 1.0, **settings: Unpack[SettingsKeys]) -> Operator:
    """Certified jump rates for one species on a whole mesh.

    Parameters
    ----------
    mesh
        The path of a mesh file, a `meshio.Mesh` or a `Mesh`.
    diffusion
        The diffusion constant, in the mesh's length unit squared per second.
    **settings
        `method`, `drift_weight`, `norm`, `min_eigenvalue`, `sweeps` and `seed`, as for the command.

    Returns
    -------
    Operator
        With `generator`, `volumes` and `certificate`.
    """
    chosen, mesh = Settings.of(settings), read_mesh(mesh)
    operator = build_operator(mesh, [(mesh.cells, _bare_constant(diffusion))], chosen)
    for fault in faults(operator.certificate):
        warn(f"{mesh.name}: {fault}")
    return operator


def load(source: Any, **options: Unpack[Options]) -> DiscreteModel:
    """The discrete model of a mesh, a model file, a `Model`, a reaction network or an export.

    Parameters
    ----------
    **options
        The settings of `jump_rates`, and `mesh`, `diffusion`, `mesh_unit` and `merge_vertices`.
    """
    return load_with_inputs(source, **options)[0]


def export(
    source: Any,
    *targets: PathLike,
    format: str | Sequence[str] | None = None,
    max_error: float | None = None,
    report: PathLike | None = None,
    **options: Unpack[Options],
) -> Export:
    """Write the model of `source`, which is anything that `load` takes, to every target or to none.

    Parameters
    ----------
    format
        The format of each target, where its suffix does not say.
    max_error
        Write nothing if the mode error is above this fraction.
    report
        An HTML page to write the validation report to.

    Raises
    ------
    InputError
        For bad input, and for rates that are invalid or less accurate than `max_error`.
    """
    paths = [Path(target) for target in targets]
    if not paths:
        raise InputError("there is nothing to write. Name at least one output file.")
    if max_error is not None and not max_error >= 0:
        raise InputError(f"the largest error must be a fraction such as 0.01, not {max_error}.")
    writers = writers_for(paths, [format] if isinstance(format, str) else format or ())
    source_file = [Path(source)] if _is_path(source) else []
    for target in paths:
        check_target(target, source_file)
    if report is not None:
        check_page(Path(report), source_file)
    model, inputs = load_with_inputs(source, checked=True, **options)
    _check_fitness(model, max_error)
    instructions: list[str] = []
    readable = [path for path, one in zip(paths, writers, strict=True) if one.read]
    with staged_files(inputs) as staging:
        for target, writer in zip(paths, writers, strict=True):
            with progress.task(f"Writing {target.name}"):
                instructions += writer.write(model, target, staging)
        if report is not None:
            from meshrates.report.page import render

            page = render(model, files=readable)
            staging.draft(Path(report)).write_text(page, encoding="utf-8")
    return Export(model, staging.targets, tuple(instructions), bool(readable))


def load_with_inputs(
    source: Any, *, checked: bool = False, **options: Unpack[Options]
) -> tuple[DiscreteModel, tuple[Path, ...]]:
    """The model, and the files that it came from. `checked` verifies rates that are not new."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    merge = given.pop("merge_vertices", False)
    mesh, diffusion, unit = (given.pop(name, None) for name in ("mesh", "diffusion", "mesh_unit"))
    settings = Settings.of(given)
    path = existing_file(source) if _is_path(source) else None
    if isinstance(source, DiscreteModel) or (path and reader_for(path)):
        name = path or source.name
        _refuse_options(
            name, "already has its rates", mesh=mesh, diffusion=diffusion, mesh_unit=unit
        )
        if settings != Settings() or merge:
            raise InputError(
                f"{name}: already has its rates. To change them, export its source again."
            )
        model = read_export(path) if path else source
        if checked and (problems := verify(model).problems):
            raise CheckFailed(f"{name}: fails verification, so nothing was written. {problems[0]}")
        return model, (path,) if path else ()
    if path and is_model_file(path):
        if merge:
            if mesh is None:
                raise InputError(f"{path}: to merge vertices, name the mesh with --mesh.")
            mesh = read_mesh(mesh, merge_vertices=True)
        source = read_model(path, mesh, diffusion=diffusion, mesh_unit=unit)
    elif isinstance(source, Model):
        _refuse_options("Model", "is complete", mesh=mesh, diffusion=diffusion, mesh_unit=unit)
    else:
        own = read_mesh(source, merge_vertices=merge)
        _refuse_options(path or own.name, "is a bare mesh", mesh=mesh, mesh_unit=unit)
        operator = build_operator(own, [(own.cells, _bare_constant(diffusion))], settings)
        return bare_model(own, operator), source_files(own)
    return discretise(source, settings), source.files


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _bare_constant(diffusion: Any) -> float:
    try:
        return 1.0 if diffusion is None else float(diffusion)
    except (TypeError, ValueError):
        raise InputError(
            f"a bare mesh has no unit, so the diffusion constant must be a plain number, not "
            f"'{diffusion}'. For units, write a model file."
        ) from None


def _refuse_options(name: object, reason: str, **options: Any) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError(f"{name}: {reason}, so --{option.replace('_', '-')} does not apply.")


def _check_fitness(model: DiscreteModel, max_error: float | None) -> None:
    for index, operator in enumerate(model.operators):
        certificate = operator.certificate
        subject = (
            f"{model.mesh.name}: nothing was written, since the rates of {model.users(index)[0]}"
        )
        if certificate.verdict == "invalid":
            raise CheckFailed(f"{subject} are invalid. {' '.join(certificate.advice)}")
        error = certificate.mode_error
        if max_error is not None and (error is None or error > max_error):
            measured = "no measured error" if error is None else f"a mode error of {percent(error)}"
            raise CheckFailed(
                f"{subject} have {measured}, and --max-error allows {100 * max_error:g} %. "
                "`meshrates compare` shows what each method reaches on this mesh."
            )
