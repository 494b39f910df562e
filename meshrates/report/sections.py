"""The content of the page, as plain values for the template, which escapes all of it."""

from typing import Any

import numpy as np

from meshrates.certificate.certificate import Certificate
from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction
from meshrates.plots import pictures
from meshrates.plots.style import report_style
from meshrates.rates.description import describe, improves_on_clipping
from meshrates.rates.methods import METHODS
from meshrates.report import charts
from meshrates.report.measurements import Measurements, measure
from meshrates.support.phrases import amount, percent

# Each operator's figures take about 0.4 MB. These keep the page under 5 MB.
_SHARP_OPERATORS, _ILLUSTRATED_OPERATORS = 6, 14
_LEAST_CELL_ERROR = 1e-6  # below it, the worst cells would only show the solver's rounding


def operator_section(model: DiscreteModel, index: int, certificate: Certificate) -> dict[str, Any]:
    section: dict[str, Any] = {
        "species": model.users(index),
        "certificate": certificate,
        "summary": describe(certificate),
        "measured": None,
    }
    if (
        certificate.verdict == "invalid"
        or certificate.eta_frobenius is None
        or certificate.mode_error is None
    ):
        return section
    measured = measure(model.mesh, model.operators[index])
    section["measured"] = {
        "comparison": _comparison(certificate, measured),
        "negative_share": percent(measured.negative_share),
        "modes": [
            (f"{ours:.5g}", f"{fem:.5g}", percent(ours / fem - 1, "+"))
            for ours, fem in zip(certificate.modes, certificate.fem_modes, strict=True)
        ],
        "quality": [f"{value:.2g}" for value in np.quantile(measured.quality, [0, 0.01, 0.5])],
        "is_clipping": certificate.method in METHODS and not improves_on_clipping(certificate),
        "is_volume": measured.ours.cells.shape[1] == 4,
        "images": None,
    }
    if index < _ILLUSTRATED_OPERATORS:
        dpi = 170 if len(model.operators) <= _SHARP_OPERATORS else 90
        with report_style():
            section["measured"]["images"] = _images(model, certificate, measured, dpi)
    return section


def _images(
    model: DiscreteModel, certificate: Certificate, measured: Measurements, dpi: int
) -> dict[str, str | None]:
    points, scale = model.mesh.points, pictures.colour_scale(measured.ours, measured.clipped)
    hidden_errors = points.shape[1] == 3 and measured.ours.errors.max() > _LEAST_CELL_ERROR
    return {
        "ours": pictures.error_picture(points, measured.ours, scale, dpi),
        "clipped": pictures.error_picture(points, measured.clipped, scale, dpi),
        "worst": pictures.worst_cells_picture(points, measured.ours, scale, dpi)
        if hidden_errors
        else None,
        "modes": charts.mode_chart(certificate, measured),
        "step": charts.step_chart(measured),
        "quality": charts.quality_chart(measured),
    }


def _comparison(ours: Certificate, measured: Measurements) -> list[tuple[str, str, str]]:
    clipped = measured.clipped_errors
    steps, clipped_steps = measured.step_errors, measured.clipped_step_errors
    errors = [
        ("Slowest mode (positive is too fast)", ours.slowest_mode_error, ours.clipping_error, "+"),
        ("Five slowest modes", ours.mode_error, clipped.of_modes.error, ""),
        ("Time to reach the boundary", ours.exit_time_error, clipped.exit_time_error, ""),
        ("Step response, at its worst", steps.max(), clipped_steps.max(), ""),
    ]
    rows = [
        (label, percent(left, sign), percent(right, sign))
        for label, left, right, sign in errors
        if left is not None and right is not None
    ]
    eta = f"{ours.eta_frobenius:.3f}", f"{measured.clipped_eta:.3f}"
    jumps = amount(ours.jumps_per_molecule or 0), amount(measured.clipped_jumps)
    return [*rows, ("Backward error η", *eta), ("Jumps per molecule and second", *jumps)]


def model_section(model: DiscreteModel) -> dict[str, Any]:
    constants = {
        node.name: node.value
        for reaction in model.reactions
        for node in (() if reaction.law is None else laws.nodes(reaction.law))
        if isinstance(node, laws.Number) and node.name
    }
    return {
        "species": [
            (
                species.name,
                ", ".join(species.regions),
                ", ".join(f"{constant:g}" for constant in species.diffusion),
                f"{species.initial.sum():,}",
            )
            for species in model.species
        ],
        "reactions": [
            (reaction.name, reaction.equation.replace("->", "→"), reaction.region, _rate(reaction))
            for reaction in model.reactions
        ],
        "parameters": [(name, f"{value:.6g}") for name, value in constants.items()]
        + [
            (name, ", ".join(f"{steps.at(time):.6g} from {time:g} s" for time in steps.times))
            for name, steps in model.steps.items()
        ],
    }


def _rate(reaction: DiscreteReaction) -> str:
    if reaction.factor is not None:
        return f"mass action, {reaction.rate:.6g} * {laws.to_text(reaction.factor, 5)}"
    if reaction.law is None:
        return f"mass action, {reaction.rate:.6g}"
    return laws.to_text(reaction.law)
