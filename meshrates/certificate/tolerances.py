"""Whether a stated certificate and a recomputed one agree, as far as two machines can."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from meshrates.certificate.certificate import TOTAL_FIGURES, Certificate
from meshrates.certificate.verdict import overall_verdict, verdict_of

# (relative, absolute). Each is at least ten times the error of the solver behind the figure, so
# that another processor or library cannot cause a mismatch.
_USUAL_TOLERANCE = (1e-5, 2e-6)
_TOLERANCES = {
    "modes": (1e-5, 0.0),
    "fem_modes": (1e-5, 0.0),
    "jumps_per_molecule": (1e-5, 0.0),
    "steady_state_error": (1e-4, 1e-5),
    "clipping_error": (3e-4, 3e-4),
    "least_eigenvalue": (1e-4, 1e-4),
    "indefinite_share": (1e-4, 1e-5),
    "remaining_drift": (2e-3, 1e-8),
    "optimality_gap": (1e-3, 1e-4),
    "drift_weight": (1e-12, 0.0),
    # The quadratic reference is solved only as far as these need.
    "total_mode_error": (0.15, 5e-4),
    "total_slowest_mode_error": (0.15, 5e-4),
    "mesh_error": (0.15, 5e-4),
    "wall_error": (0.15, 5e-4),
    "reference_modes": (5e-4, 0.0),
}
_NOT_FIGURES = ("overall_verdict", "verdict", "advice", "meshrates_version", "version")


def differing_figures(stated: Certificate, found: Certificate) -> Iterator[str]:
    skipped = _NOT_FIGURES + (TOTAL_FIGURES if stated.version == 1 else ())
    for name in (field.name for field in fields(Certificate) if field.name not in skipped):
        claim, value = getattr(stated, name), getattr(found, name)
        if (
            isinstance(value, float | tuple)
            and np.shape(claim) == np.shape(value)
            and claim is not None
        ):
            relative, absolute = _TOLERANCES.get(name, _USUAL_TOLERANCE)
            agree = bool(np.allclose(claim, value, relative, absolute))
        else:
            agree = claim == value
        if not agree:
            yield f"the certificate gives {name} as {_shown(claim)}, but it is {_shown(value)}."
    # Judged by the stated figures, so that rounding cannot tip a verdict over a limit.
    if stated.verdict != verdict_of(stated):
        yield f"the certificate says {stated.verdict}, but its figures mean {verdict_of(stated)}."
    if stated.version > 1 and stated.overall_verdict != (meant := overall_verdict(stated)):
        yield f"its overall verdict is {stated.overall_verdict}, but its figures mean {meant}."
    if stated.version == 1 and any(getattr(stated, name) for name in TOTAL_FIGURES):
        yield "the certificate says that it has version 1, but has the figures of version 2."
    accuracy, reached = stated.settings.get("accuracy"), stated.total_mode_error
    if isinstance(accuracy, float) and (reached is None or reached > accuracy):
        yield f"the settings give the accuracy as {accuracy:g}, which it does not have."
    wanted = stated.settings.get("drift_weight")
    if None not in (wanted, found.drift_weight) and wanted != found.drift_weight:
        yield f"the settings give the drift weight as {wanted}, but it is {found.drift_weight}."


def _shown(figure: object) -> str:
    if isinstance(figure, tuple):
        return f"[{', '.join(map(_shown, figure))}]"
    return f"{figure:.6g}" if isinstance(figure, float) else str(figure)
