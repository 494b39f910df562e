"""The top of the report: the figures that decided the verdict, their cause, and the cure."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from meshrates.certificate.advice import leak
from meshrates.certificate.certificate import Verdict
from meshrates.certificate.verdict import LIMITS, faults, meaning
from meshrates.rates.description import error_budget, remedy
from meshrates.report.evidence import OperatorSection
from meshrates.support.phrases import first_few, limit, percent

# What `overall_verdict` judges: a figure, its label, what it is, and which of the LIMITS it has.
_DECIDING = (
    ("total_mode_error", "Slow modes", "how fast the five largest patterns fade", 0),
    ("wall_error", "Binding to the wall", "the mean time until a molecule binds to it", 1),
    ("steady_state_error", "Steady state", "how uniform the concentration ends up", 1),
)


class DecidingFigure(NamedTuple):
    """At its worst, which is for `species`."""

    label: str
    meaning: str
    species: str
    error: str
    limits: list[str]
    grade: Verdict


def summary(
    operators: Sequence[OperatorSection], verdict: Verdict | Literal["none"]
) -> dict[str, Any]:
    if verdict == "invalid":
        found = [
            f"{own.species}: {fault}" for own in operators for fault in faults(own.certificate)
        ]
        return {"figures": [], "sentences": [meaning(verdict), *found], "cures": [], "clipping": []}
    sentences = [
        f"The accuracy of the rates of {own.species} could not be measured, which counts as poor."
        for own in operators
        if None in (own.certificate.total_mode_error, own.certificate.steady_state_error)
    ]
    if verdict == "none":
        sentences.append("Not every species could be measured: see the findings below.")
    if worst := _worst(operators, "total_mode_error"):
        whose = f"{worst.species}: " if len(operators) > 1 else ""
        sentences.append(whose + error_budget(worst.certificate)[0])
    if leaking := _worst(
        [own for own in operators if own.certificate.split_voxels], "split_voxels"
    ):
        sentences.append(leak(leaking.certificate))
    cures: dict[str, list[str]] = {}
    for own in operators:
        if own.certificate.overall_verdict != "good":
            cures.setdefault(remedy(own.certificate), []).append(own.species)
    return {
        "figures": _deciding_figures(operators),
        "sentences": sentences or ["No species has jump rates here, so nothing was measured."],
        "cures": [(", ".join(species), cure) for cure, species in cures.items()],
        "clipping": _beside_clipping(operators),
    }


def _worst(operators: Sequence[OperatorSection], name: str) -> OperatorSection | None:
    known = [own for own in operators if getattr(own.certificate, name) is not None]
    return max(known, key=lambda own: abs(getattr(own.certificate, name)), default=None)


def _deciding_figures(operators: Sequence[OperatorSection]) -> list[DecidingFigure]:
    figures = []
    for name, label, explanation, kind in _DECIDING:
        if worst := _worst(operators, name):
            error = abs(getattr(worst.certificate, name))
            limits = {verdict: both[kind] for verdict, both in LIMITS.items()}
            grade: Verdict = next((own for own, most in limits.items() if error <= most), "poor")
            hidden = any(
                error > most and percent(error) == percent(most) for most in limits.values()
            )
            text, shown = "just over " * hidden + percent(error), list(map(limit, limits.values()))
            figures.append(DecidingFigure(label, explanation, worst.species, text, shown, grade))
    return figures


def _beside_clipping(operators: Sequence[OperatorSection]) -> list[str]:
    """Clipping on the operator that did worst, and every figure on which it wins anywhere."""
    worst = _worst([own for own in operators if own.comparisons], "total_mode_error")
    if worst is None:
        return []
    if all(row.ours == row.clipped for own in operators for row in own.comparisons.values()):
        return ["Simply setting any negative rates to zero (clipping) gives the same figures."]
    several, wins = len(operators) > 1, dict[str, list[str]]()
    for own in operators:
        for row in own.comparisons.values():
            if row.clipping_wins:
                whose = f" for {own.species}" * several
                label = row.label[0].lower() + row.label[1:]
                wins.setdefault(label, []).append(f"{row.clipped} against {row.ours}{whose}")
    listed = "; ".join(f"{label} ({first_few(cases)})" for label, cases in wins.items())
    return [
        "With negative rates simply set to zero on this mesh (clipping), the slow modes"
        f"{f' of {worst.species}' * several} would be off by "
        f"{worst.comparisons['total_mode_error'].clipped}.",
        f"Clipping does better in: {listed}."
        if wins
        else "Clipping does better in none of the figures compared below.",
    ]
