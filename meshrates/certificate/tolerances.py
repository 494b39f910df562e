"""Whether a stated certificate and a recomputed one agree, as far as two machines can."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from meshrates.certificate.certificate import Certificate
from meshrates.certificate.verdict import verdict_of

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
}
_NOT_FIGURES = ("verdict", "advice", "meshrates_version")


def differing_figures(stated: Certificate, found: Certificate) -> Iterator[str]:
    for name in (field.name for field in fields(Certificate) if field.name not in _NOT_FIGURES):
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
    wanted = stated.settings.get("drift_weight")
    if None not in (wanted, found.drift_weight) and wanted != found.drift_weight:
        yield f"the settings give the drift weight as {wanted}, but it is {found.drift_weight}."


def _shown(figure: object) -> str:
    if isinstance(figure, tuple):
        return f"[{', '.join(map(_shown, figure))}]"
    return f"{figure:.6g}" if isinstance(figure, float) else str(figure)
