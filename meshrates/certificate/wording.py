"""A certificate in plain words: how accurate diffusion is, what is wrong, where, and what helps."""

from collections.abc import Sequence

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certificate import Certificate, Verdict
from meshrates.certificate.verdict import LIMITS, faults
from meshrates.mesh.mesh import Mesh
from meshrates.rates.tensors import squared_norms

MEANINGS: dict[Verdict, str] = {
    "good": "The slow modes of diffusion are within 1 % of the finite-element solution on this "
    "mesh, and exit times and the steady state within 5 %.",
    "fair": "The slow modes of diffusion are within 5 % of the finite-element solution on this "
    "mesh, and exit times and the steady state within 15 %.",
    "poor": "Diffusion is off by more than 5 % in its slow modes, or by more than 15 % in exit "
    "times or the steady state.",
    "invalid": "These rates must not be simulated: they fail a structural check, or do not match "
    "their certificate.",
}
_BEST_METHODS = ("dmbe", "delaunay")
_STOPPED_SHORT = 1e-3  # an optimality gap
_CONCENTRATED = 0.1  # the share of the cells that holds half of the error


def percent(fraction: float, sign: str = "") -> str:
    """Two significant digits, without exponents or false precision."""
    size = float(f"{abs(100 * fraction):.2g}")
    if size < 0.0005:
        return "0 %"
    decimals = int(np.clip(1 - np.floor(np.log10(size)), 0, 3))
    shown = np.copysign(size, fraction) if size >= 1000 else 100 * fraction
    return f"{shown:{sign},.{decimals}f} %"


def amount(value: float) -> str:
    """Four significant digits, written out up to a thousand million."""
    return f"{float(f'{value:.4g}'):,.0f}" if 1e3 <= value < 1e9 else f"{value:.4g}"


def pace(error: float) -> str:
    """Such as "14 % too fast"."""
    if abs(error) < 5e-5:
        return "within 0.005 % of the right speed"
    if error > 9:
        return f"{float(f'{1 + error:.2g}'):,.0f} times too fast"
    return f"{percent(abs(error))} too {'fast' if error > 0 else 'slow'}"


def describe(certificate: Certificate) -> list[str]:
    """A few sentences on the accuracy, then the advice."""
    lines = []
    if certificate.mode_error == 0 and not certificate.eta_frobenius:
        flipped = f" after {certificate.flips:,} edge flips" if certificate.flips else ""
        lines.append(f"These are the exact finite-element rates: none is negative{flipped}.")
    elif certificate.slowest_mode_error is not None and certificate.mode_error is not None:
        others = f"The five slowest modes are off by {percent(certificate.mode_error)}"
        if certificate.exit_time_error is not None:
            others += (
                f", and the time to reach the boundary by {percent(certificate.exit_time_error)}"
            )
        speed = pace(certificate.slowest_mode_error)
        lines += [f"Diffusion is {speed}, judged by finite elements on this mesh.", f"{others}."]
    if certificate.refined_mode_error is not None:
        lines.append(
            "Against the same surface with four times the triangles, the modes are off by "
            f"{percent(certificate.refined_mode_error)}."
        )
    if certificate.clipping_error is not None and certificate.method not in ("nnfem", "external"):
        lines.append(
            f"Plain clipping of negative rates would have been {pace(certificate.clipping_error)}."
        )
    return [*lines, *certificate.advice]


def advise(certificate: Certificate, parts: Sequence[Evidence], mesh: Mesh) -> tuple[str, ...]:
    advice = []
    if certificate.verdict == "invalid":
        advice += faults(certificate)
    elif certificate.verdict != "good":
        advice += [_shortfall(certificate), *_place(parts, mesh)]
    if advice:
        advice.append(_remedy(certificate))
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
    for subject, error, limit in (
        ("the slow modes are", certificate.mode_error, mode_limit),
        ("the time to reach the boundary is", certificate.exit_time_error, other_limit),
        ("the steady concentration is in places", certificate.steady_state_error, other_limit),
    ):
        if error is not None and error > limit:
            size = "just over " * (percent(error) == percent(limit)) + percent(error)
            misses.append(f"{subject} off by {size} (good is at most {100 * limit:g} %)")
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


def _remedy(certificate: Certificate) -> str:
    if certificate.method == "external":
        return "`meshrates audit --repair` replaces these rates with more accurate ones."
    chosen = certificate.settings.get("drift_weight") is None
    if not (certificate.method in _BEST_METHODS and chosen):
        return "The default method, auto, usually does better, and never cuts a mesh."
    return "Mesh it again with smaller or better shaped cells there, and with milder grading."
