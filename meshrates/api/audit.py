"""How wrong is the model that I already have?"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrates.api.arguments import MeshLike
from meshrates.auditing.examination import with_true_advice
from meshrates.auditing.given import Constants, by_species
from meshrates.auditing.inference.diagnosis import VARYING
from meshrates.auditing.inference.mesh_matching import match_mesh
from meshrates.auditing.own_exports import examine_export, intact_export
from meshrates.auditing.repair import NewRates, repair_export, repair_subjects
from meshrates.auditing.result import Audit, Repair
from meshrates.auditing.unknown_rates import examine_foreign
from meshrates.formats.foreign import ForeignFormat, foreign_format
from meshrates.formats.interleaving import interleave
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.report.target import check_page
from meshrates.support.errors import CheckFailed, InputError, warn
from meshrates.support.files import PathLike, Staging, check_target, existing_file, staged_files


@np.errstate(all="ignore")  # rates that are not finite are a finding
def audit(
    source: PathLike,
    *,
    mesh: "MeshLike | None" = None,
    diffusion: Constants | None = None,
    repair: PathLike | None = None,
    report: PathLike | None = None,
) -> Audit:
    """Certify the rates in a file that another tool made, and replace them if asked.

    Parameters
    ----------
    source
        A URDME `umod`, a PyURDME input file, or a Matrix Market matrix. It is never altered.
    mesh
        The mesh that the rates were made on, in any unit and vertex order, if the file has none.
    diffusion
        The intended constants, in the file's units: one for all species, one for each, or some
        by name. The others are recovered from the rates.
    repair
        Where to write the same file with `auto` rates.
    report
        Where to write the validation report of the old rates. Both files appear, or neither.

    Returns
    -------
    Audit
        With `verdict`, `species`, `operators` and `findings`.

    Raises
    ------
    InputError
        For a file without rates, the wrong mesh, or a repair of what is not plain diffusion.

    Examples
    --------
    >>> example = meshrates.write_example("diffusion", "demo")
    >>> _ = meshrates.export(example, "clipped.mat", method="nnfem")
    >>> found = meshrates.audit("clipped.mat", repair="repaired.mat")
    >>> found.verdict, found.repair.verdict
    ('poor', 'good')
    """
    path = existing_file(source)
    file_format = foreign_format(path)
    given_mesh = None if mesh is None else read_mesh(mesh)
    inputs = [path, *(source_files(given_mesh) if given_mesh else ())]
    if repair is not None:
        check_target(Path(repair), inputs)
    if report is not None:
        check_page(Path(report), inputs)
    result, new_rates = _examine(path, file_format, given_mesh, diffusion)
    with staged_files(inputs) as staging:
        if report is not None:
            staging.draft(Path(report)).write_text(_page(result), encoding="utf-8")
        if repair is not None:
            _require_plain_diffusion(result)
            repaired = _write(path, file_format, new_rates(), Path(repair), staging)
            result = replace(result, repair=repaired)
    return result


def _examine(
    path: Path, file_format: ForeignFormat, mesh: Mesh | None, diffusion: Constants | None
) -> tuple[Audit, Callable[[], NewRates]]:
    """The outcome, and a function that makes better rates."""
    export, notes = intact_export(path)
    if export is None:
        result, subjects, labelled = examine_foreign(path, file_format.read(path), mesh, diffusion)
        result = replace(result, notes=(*notes, *result.notes))
    else:
        if mesh is not None:
            match_mesh(mesh, export.mesh.points, None, path)
        result = examine_export(path, export, by_species(diffusion, export.species_names, path))

    def new_rates() -> NewRates:
        if export is not None and diffusion is not None:
            raise InputError(f"{path}: it states its constants. To change them, export it again.")
        if export is not None:
            return repair_export(export)
        if labelled is None:
            raise InputError(f"{path}: it holds no mesh to make new rates on. Give --mesh.")
        return repair_subjects(subjects, labelled)

    return with_true_advice(result), new_rates


def _page(result: Audit) -> str:
    from meshrates.report.page import render

    if result.model is None:
        raise InputError(
            f"{result.source}: a report needs plain diffusion on a known mesh. "
            "Give --mesh, or leave out --report to see what could be checked."
        )
    return render(
        result.model,
        audited=result.source.name,
        findings=result.findings,
        verdict=result.overall_verdict or "none",
    )


def _require_plain_diffusion(result: Audit) -> None:
    obstacles = [result.obstacle]
    obstacles += [f"for {own.name}, {own.obstacle}" for own in result.species if own.obstacle]
    if obstacle := next(filter(None, obstacles), None):
        remedy = " To replace it by one constant, give --diffusion." if VARYING in obstacle else ""
        raise CheckFailed(
            f"{result.source}: not repaired, since it is not plain diffusion: {obstacle}. "
            f"New rates would change what the model means.{remedy}"
        )


def _write(
    source: Path, file_format: ForeignFormat, new: NewRates, target: Path, staging: Staging
) -> Repair:
    repair = Repair(target, tuple(rates.certificate for rates in new.operators), tuple(new.users))
    if repair.verdict == "invalid":
        raise CheckFailed(f"{source}: no valid rates were found on its mesh. Inspect the mesh.")
    file_format.repair(source, target, staging, interleave(new.generators), new.export)
    if target.suffix.lower() != source.suffix.lower():
        warn(f"{target} has the format of {source.name}, whatever its suffix says.")
    return repair
