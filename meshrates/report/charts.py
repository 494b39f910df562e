"""Charts of the slow modes, the step response and the quality of the cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from meshrates.certificate.certificate import Certificate
from meshrates.plots.style import CLIPPED, MUTED, OURS, svg_uri
from meshrates.report.measurements import Measurements


def mode_chart(certificate: Certificate, measured: Measurements) -> str:
    figure, axes = _chart("mode, slowest first", "error in decay rate (%)")
    ours = np.divide(certificate.modes, certificate.fem_modes)
    clipped = measured.clipped_errors.of_modes.modes / measured.clipped_errors.of_modes.exact
    for ratios, side, colour, label in (
        (ours, -1, OURS, "these rates"),
        (clipped, 1, CLIPPED, "plain clipping"),
    ):
        places = np.arange(1, len(ratios) + 1) + 0.22 * side
        errors = np.round(100 * (ratios - 1), 3) + 0.0
        bars = axes.bar(places, errors, 0.42, color=colour, label=label)
        labels = [f"{error:.2g}" if abs(error) < 10 else f"{error:.0f}" for error in errors]
        axes.bar_label(bars, labels, fontsize=7.5)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set_xticks(range(1, len(clipped) + 1))
    axes.use_sticky_edges = False
    axes.margins(y=0.14)
    figure.legend(loc="outside upper center", ncols=2)
    return svg_uri(figure)


def step_chart(measured: Measurements) -> str:
    figure, axes = _chart("time", "error in concentration (%)")
    times = measured.step_times
    ours = np.round(100 * measured.step_errors, 6)
    axes.semilogx(times, ours, color=OURS, label="these rates", clip_on=False, zorder=3)
    clipped = np.round(100 * measured.clipped_step_errors, 6)
    axes.semilogx(times, clipped, "--", color=CLIPPED, label="plain clipping")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=2)
    return svg_uri(figure)


def quality_chart(measured: Measurements) -> str:
    figure, axes = _chart("quality (0 is flat, 1 is regular)", "cells")
    counts, bins = np.histogram(measured.quality, 40, (0, 1))
    axes.stairs(counts, bins, fill=True, color=MUTED)
    axes.set_yscale("log")
    axes.set_ylim(bottom=0.7)
    return svg_uri(figure)


def _chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.3, 2.9))
    return figure, figure.add_subplot(xlabel=x_label, ylabel=y_label)
