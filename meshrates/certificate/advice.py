"""The advice in a certificate: what is wrong, where, and what helps."""

from collections.abc import Sequence

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.verdict import LIMITS, faults
from meshrates.fem.tensors import squared_norms
from meshrates.mesh.mesh import Mesh
from meshrates.support.phrases import limit, percent

_STOPPED_SHORT = 1e-3  # an optimality gap that would show in the third digit of eta
_CONCENTRATED = 0.1  # the share of the cells that holds half of the error, if it has a place


def advise(
    certificate: Certificate, parts: Sequence[Evidence], mesh: Mesh, remedy: str
) -> tuple[str, ...]:
    advice = []
    if certificate.verdict == "invalid":
        advice += faults(certificate)
    elif certificate.verdict != "good":
        advice += [_shortfall(certificate), *_place(parts, mesh)]
    if advice:
        advice.append(remedy)
    if (certificate.optimality_gap or 0) > _STOPPED_SHORT:
        advice.append(
            "The solver stopped short of the optimum. All figures are of the rates as they are."
        )
    return tuple(advice)


def _shortfall(certificate: Certificate) -> str:
    if certificate.mode_error is None or certificate.steady_state_error is None:
        return "The accuracy of these rates could not be measured."
    mode_limit, other_limit = LIMITS["good"]
    misses = []
    for subject, error, most in (
        ("the slow modes are", certificate.mode_error, mode_limit),
        ("the time to reach the boundary is", certificate.exit_time_error, other_limit),
        ("the steady concentration is in places", certificate.steady_state_error, other_limit),
    ):
        if error is not None and error > most:
            size = "just over " * (percent(error) == percent(most)) + percent(error)
            misses.append(f"{subject} off by {size} (good is at most {limit(most)})")
    return f"The verdict is {certificate.verdict} because {', and '.join(misses)}."


def _place(parts: Sequence[Evidence], mesh: Mesh) -> list[str]:
    if not parts:
        return []
    errors = np.concatenate([p.geometry.measures * squared_norms(p.tensors) for p in parts])
    if not errors.any():
        return []
    worst = int(errors.argmax())
    corners = np.concatenate([part.geometry.vertices[part.geometry.cells] for part in parts])[worst]
    centre = mesh.points[corners].mean(axis=0)
    extent = np.ptp(mesh.points, axis=0).max()
    digits = 3 - int(np.floor(np.log10(extent)))
    where = ", ".join(f"{round(x, digits) + 0.0:.12g}" for x in centre)
    groups = [
        group.label
        for group in mesh.groups
        if group.kind == "cells" and np.isin(corners, mesh.cells[group.members]).all()
    ]
    holding_half = np.searchsorted(np.cumsum(np.sort(errors)[::-1]), errors.sum() / 2) + 1
    share = holding_half / len(errors)
    spread = f"Half of the error lies in {percent(share)} of the cells, and most"
    if share > _CONCENTRATED:
        spread = "The error is spread over much of the mesh, and is most"
    return [f"{spread} near ({where}){f' in group {groups[0]}' if groups else ''}."]
