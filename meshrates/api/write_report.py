"""The validation report of an export."""

from dataclasses import replace
from pathlib import Path

from meshrates.formats.sources import recognise
from meshrates.model.discrete import DiscreteModel
from meshrates.model.verification import Verification, contradicted, verify_model
from meshrates.report.contradiction import render_contradiction
from meshrates.report.page import render
from meshrates.report.target import check_page
from meshrates.simulation.checks.outcome import Crosscheck
from meshrates.support.errors import Mismatch
from meshrates.support.files import PathLike, staged_files


def write_report(
    source: PathLike | DiscreteModel, target: PathLike, *, crosscheck: Crosscheck | None = None
) -> Verification:
    """Verify an export, and write its validation report, whatever the outcome.

    Parameters
    ----------
    source
        A file that `export` wrote, or what `load` returned.
    target
        The page to write, whose name ends in .html.
    crosscheck
        What `crosscheck` returned, to include in the page.

    Returns
    -------
    Verification
        As from `verify`.

    Raises
    ------
    InputError
        If the source is not an export, or the page cannot be written.

    Examples
    --------
    >>> model = meshrates.load(meshrates.write_example("diffusion", "demo"))
    >>> meshrates.write_report(model, "demo.html").verdict
    'good'
    """
    files = [] if isinstance(source, DiscreteModel) else [Path(source)]
    check_page(Path(target), files)
    try:
        model = source if isinstance(source, DiscreteModel) else recognise(source).exported_model()
    except Mismatch as mismatch:
        verification = contradicted(mismatch)
        _write(render_contradiction(files[0], verification.problems), Path(target), files)
        return verification
    verification = verify_model(model)
    # The page shows only what was recomputed, which for version 1 is more than the file holds.
    checked = zip(model.operators, verification.operators, strict=True)
    model = replace(model, operators=tuple(replace(old, certificate=new) for old, new in checked))
    page = render(model, files=files, problems=verification.problems, crosscheck=crosscheck)
    _write(page, Path(target), files)
    return verification


def _write(page: str, target: Path, inputs: list[Path]) -> None:
    with staged_files(inputs) as staging:
        staging.draft(target).write_text(page, encoding="utf-8", errors="replace")
