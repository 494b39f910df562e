"""The evidence for one operator, as plain values for the template."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from meshrates.certificate.advice import coordinates
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.forward import UNMEASURABLE
from meshrates.model.discrete import DiscreteModel
from meshrates.plots import pictures
from meshrates.plots.style import report_style
from meshrates.rates.description import remedy
from meshrates.rates.methods import method_of
from meshrates.report import charts
from meshrates.report.measurements import Measurements, measure
from meshrates.report.model_section import UnitWriter
from meshrates.report.templating import shown
from meshrates.support.errors import Mismatch

# Each operator's figures take about 0.4 MB. These keep the page under 5 MB.
_SHARP_OPERATORS, _ILLUSTRATED_OPERATORS = 6, 14
_LEAST_CELL_ERROR = 1e-6  # below it, the worst cells would only show the solver's rounding

# Under each heading: the name of a figure, its label, and its style in `shown`.
_COMPARED = {
    "Against the diffusion equation": (
        ("total_mode_error", "Five slowest modes", "percent"),
        ("total_slowest_mode_error", "Slowest mode", "signed"),
        ("wall_error", "Time to bind to the wall", "signed"),
        ("steady_state_error", "Steady state", "percent"),
    ),
    "Against plain FEM, which is itself off": (
        ("exit_time_error", "Time to reach the boundary", "percent"),
        ("step_error", "Step response, at its worst", "percent"),
    ),
    "Local error, and cost": (
        ("eta_frobenius", "Backward error η", "{:.3f}"),
        ("eta_moment", "Moment error η", "{:.3f}"),
        ("jumps_per_molecule", "Jumps per molecule and second", "amount"),
    ),
}


class ComparedFigure(NamedTuple):
    heading: str
    label: str
    ours: str
    fem: str
    clipped: str
    clipping_wins: bool


@dataclass(frozen=True)
class OperatorSection:
    """Without measurements, `comparisons` is empty and `details` is None."""

    species: str
    certificate: Certificate
    method: str
    advice: list[str]
    comparisons: dict[str, ComparedFigure]
    details: dict[str, Any] | None


def operator_section(model: DiscreteModel, index: int, *, measures: bool) -> OperatorSection:
    certificate, measured = model.certificates[index], None
    if measures and certificate.verdict != "invalid" and certificate.total_mode_error is not None:
        with suppress(Mismatch, *UNMEASURABLE):
            measured = measure(model, model.operators[index])
    method = method_of(certificate.method)
    return OperatorSection(
        species=", ".join(model.users(index)),
        certificate=certificate,
        method=f"by {method.explanation} (method {method.name})" if method else "by another tool",
        advice=[line for line in certificate.advice if line != remedy(certificate)],
        comparisons=_comparisons(measured) if measured else {},
        details=_details(model, index, measured) if measured else None,
    )


def _comparisons(measured: Measurements) -> dict[str, ComparedFigure]:
    rows, contenders = {}, (measured.ours, measured.fem, measured.clipped)
    for heading, figures in _COMPARED.items():
        for name, label, style in figures:
            ours, fem, clipped = (contender.figures.get(name) for contender in contenders)
            if ours is not None and clipped is not None:
                differ = shown(abs(clipped), style) != shown(abs(ours), style)
                texts = shown(ours, style), shown(fem, style), shown(clipped, style)
                rows[name] = ComparedFigure(
                    heading, label, *texts, differ and abs(clipped) < abs(ours)
                )
    return rows


def _details(model: DiscreteModel, index: int, measured: Measurements) -> dict[str, Any]:
    local, units = measured.local_errors, UnitWriter(model)
    has_place = local.errors.max() > _LEAST_CELL_ERROR
    errors = (own.mode_errors for own in (measured.ours, measured.fem, measured.clipped))
    images = None
    if index < _ILLUSTRATED_OPERATORS:
        with report_style():
            images = _images(model, measured, has_place)
    return {
        "negative_share": measured.negative_share,
        "constant": units.diffusion(model.operators[index].diffusion),
        "modes": list(zip(measured.exact_modes, *errors, strict=True)),
        "quality": [f"{value:.2g}" for value in np.quantile(measured.quality, [0, 0.01, 0.5])],
        "is_volume": local.cells.shape[1] == 4,
        "place": f"{coordinates(local.worst, model.mesh)} {units.length}" if has_place else None,
        "images": images,
    }


def _images(model: DiscreteModel, measured: Measurements, has_place: bool) -> dict[str, Any]:
    ours, clipped = measured.local_errors, measured.clipped_local_errors
    points, scale = model.mesh.points, pictures.colour_scale(ours, clipped)
    dpi = 170 if len(model.operators) <= _SHARP_OPERATORS else 90
    place, views = ours.worst if has_place else None, []
    if has_place and points.shape[1] == 3:
        views = pictures.worst_cells_pictures(points, ours, scale, UnitWriter(model).length, dpi)
    return {
        "ours": pictures.error_picture(points, ours, place, scale, dpi),
        "clipped": pictures.error_picture(points, clipped, place, scale, dpi),
        "views": views,
        "modes": charts.mode_chart(measured),
        "step": charts.step_chart(measured),
        "quality": charts.quality_chart(measured),
    }
