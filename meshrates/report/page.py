"""One HTML page that holds everything, fetches nothing and runs no script."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from meshrates.certificate.certificate import Verdict
from meshrates.model.discrete import DiscreteModel
from meshrates.report.evidence import operator_section
from meshrates.report.methods_text import methods_text
from meshrates.report.model_section import model_section
from meshrates.report.summary import summary
from meshrates.report.templating import filled
from meshrates.support import progress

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
    verdict: Verdict | Literal["none"] | None = None,
) -> str:
    """The page of a model that is in `files`, or of the file `audited`, which another tool made.

    An audit gives its own `verdict`, since its model lacks the species that could not be measured.
    """
    operators = []
    with progress.task("Making the report", len(model.operators)) as update:
        for index in range(len(model.operators)):
            # A file that fails `verify` may not hold the rates that would be measured.
            operators.append(operator_section(model, index, measures=not problems))
            update(index + 1)
    verdict = "invalid" if problems else verdict or model.overall_verdict
    citable = operators and verdict == model.overall_verdict != "invalid"
    page = filled(
        "page.html",
        title=audited or model.name,
        verdict=verdict,
        summary=summary(operators, verdict),
        audited=audited,
        problems=problems,
        findings=findings,
        operators=operators,
        model=model,
        content=model_section(model),
        crosscheck=crosscheck,
        mesh_sha256=model.mesh.sha256(),
        commands=_commands(files, audited, model),
        methods=methods_text(model) if citable else None,
    )
    return re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", page)


def _commands(files: Sequence[Path], audited: str | None, model: DiscreteModel) -> list[str]:
    if audited is not None:
        mesh = [] if model.mesh.name == audited else ["--mesh", model.mesh.name]
        return [shlex.join(["meshrates", "audit", audited, *mesh])]
    names = [file.name for file in files] or ["FILE"]
    return [shlex.join(["meshrates", "verify", name]) for name in names]
