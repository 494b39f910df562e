"""One HTML page that holds everything, fetches nothing and runs no script."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from meshrates.certificate.certificate import Verdict
from meshrates.certificate.verdict import meaning
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.description import improves_on_clipping
from meshrates.report import explanations, sections
from meshrates.support import progress
from meshrates.support.phrases import pace
from meshrates.support.version import __version__

if TYPE_CHECKING:
    from meshrates.simulation.checks.outcome import Crosscheck


def render(
    model: DiscreteModel,
    *,
    files: Sequence[Path] = (),
    problems: Sequence[str] = (),
    crosscheck: "Crosscheck | None" = None,
    audited: str | None = None,
    findings: Sequence[str] = (),
) -> str:
    """The page of a model that is in `files`, or of the file `audited`, which another tool made."""
    operators = []
    with progress.task("Making the report", len(model.operators)) as update:
        for index, operator in enumerate(model.operators):
            operators.append(sections.operator_section(model, index, operator.certificate))
            update(index + 1)
    verdict: Verdict = "invalid" if problems else model.overall_verdict
    citable = operators and verdict != "invalid"
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("meshrates.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = explanations.shown
    page = environment.get_template("page.html").render(
        title=audited or model.name,
        verdict=verdict,
        headline=_headline(model, verdict),
        problems=problems,
        findings=findings,
        operators=operators,
        model=model,
        content=sections.model_section(model),
        crosscheck=crosscheck,
        mesh_sha256=model.mesh.sha256(),
        commands=_commands(files, audited, model),
        methods=explanations.methods_paragraph(model) if citable else None,
        citation=explanations.CITATION,
        version=__version__,
    )
    page = re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", page)
    return page.encode(errors="replace").decode()  # a file's name can hold undecodable bytes


def _headline(model: DiscreteModel, verdict: Verdict) -> str:
    """What the verdict means, then how fast diffusion is over long distances."""
    if verdict == "invalid":
        return f"{meaning(verdict)} The faults are listed below."
    certificates = [operator.certificate for operator in model.operators]
    errors = [
        certificate.slowest_mode_error
        for certificate in certificates
        if certificate.slowest_mode_error is not None
    ]
    if not errors:
        return "The accuracy of diffusion was not measured. No species has rates that allow it."
    worst = " at worst" if len(errors) > 1 else ""
    sentence = f"Over long distances, diffusion is {pace(max(errors, key=abs))}{worst}"
    clipping = [
        certificate.clipping_error
        for certificate in certificates
        if certificate.clipping_error is not None
    ]
    if clipping and improves_on_clipping(certificates[0]):
        sentence += (
            f"; with negative rates simply set to zero it would be {pace(max(clipping, key=abs))}"
        )
    return f"{meaning(verdict)} {sentence}."


def _commands(files: Sequence[Path], audited: str | None, model: DiscreteModel) -> list[str]:
    if audited is not None:
        mesh = [] if model.mesh.name == audited else ["--mesh", model.mesh.name]
        return [shlex.join(["meshrates", "audit", audited, *mesh])]
    names = [file.name for file in files] or ["FILE"]
    return [shlex.join(["meshrates", "verify", name]) for name in names]
