"""The advice in a certificate: what is wrong, where, and what helps."""

from collections.abc import Sequence

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.certificate.candidate import Candidate
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.verdict import LIMITS, faults
from meshrates.fem.tensors import squared_norms
from meshrates.mesh.mesh import Mesh
from meshrates.support.arrays import Floats
from meshrates.support.phrases import limit, percent

_STOPPED_SHORT = 1e-3  # an optimality gap that would show in the third digit of eta
_CONCENTRATED = 0.1  # the share of the cells that holds half of the error, if it has a place


def advise(certificate: Certificate, candidate: Candidate, mesh: Mesh) -> tuple[str, ...]:
    advice = []
    if certificate.verdict == "invalid":
        advice += faults(certificate)
    elif certificate.overall_verdict != "good":
        advice.append(_shortfall(certificate))
    if certificate.verdict in ("fair", "poor"):
        advice += _place(candidate.evidence, mesh)
    if candidate.voronoi_cells is not None and certificate.split_voxels:
        worst = coordinates(mesh.points[candidate.voronoi_cells.split_voxels[0]], mesh)
        advice.append(f"{leak(certificate)} The worst is at {worst}.")
    if advice:
        advice.append(candidate.remedy(certificate))
    if (certificate.optimality_gap or 0) > _STOPPED_SHORT:
        advice.append(
            "The solver stopped short of the optimum. All figures are of the rates as they are."
        )
    return tuple(advice)


def leak(certificate: Certificate) -> str:
    return (
        f"In {certificate.split_voxels:,} of the voxels, a Voronoi cell reaches through a thin "
        "region, and lets molecules pass it."
    )


def _shortfall(certificate: Certificate) -> str:
    if certificate.total_mode_error is None or certificate.steady_state_error is None:
        return "The accuracy of these rates could not be measured."
    mode_limit, other_limit = LIMITS["good"]
    misses = []
    for subject, error, most in (
        ("the slow modes are", certificate.total_mode_error, mode_limit),
        ("binding to the wall is", abs(certificate.wall_error or 0), other_limit),
        ("the steady concentration is in places", certificate.steady_state_error, other_limit),
    ):
        if error > most:
            size = "just over " * (percent(error) == percent(most)) + percent(error)
            misses.append(f"{subject} off by {size} (good is at most {limit(most)})")
    return f"The overall verdict is {certificate.overall_verdict} because {', and '.join(misses)}."


def _place(parts: Sequence[Evidence], mesh: Mesh) -> list[str]:
    if not parts:
        return []
    errors = np.concatenate([p.geometry.measures * squared_norms(p.tensors) for p in parts])
    if not errors.any():
        return []
    worst = int(errors.argmax())
    corners = np.concatenate([part.geometry.vertices[part.geometry.cells] for part in parts])[worst]
    where = coordinates(mesh.points[corners].mean(axis=0), mesh)
    groups = [
        group.label
        for group in mesh.groups
        if group.kind == "cells"
        and (group.tag, group.name) != (None, None)  # as a model's regions are
        and np.isin(corners, mesh.cells[group.members]).all()
    ]
    holding_half = np.searchsorted(np.cumsum(np.sort(errors)[::-1]), errors.sum() / 2) + 1
    share = holding_half / len(errors)
    spread = f"Half of the rates' own error lies in {percent(share)} of the cells, and most"
    if share > _CONCENTRATED:
        spread = "The rates' own error is spread over much of the mesh, and is most"
    return [f"{spread} near {where}{f' in group {groups[0]}' if groups else ''}."]


def coordinates(point: Floats, mesh: Mesh) -> str:
    """To a thousandth of the mesh's size."""
    digits = 3 - int(np.floor(np.log10(np.ptp(mesh.points, axis=0).max())))
    return f"({', '.join(f'{round(x, digits) + 0.0:.12g}' for x in point)})"
