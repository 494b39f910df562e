"""Charts of the slow modes, the step response and the quality of the cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from meshrates.certificate.verdict import LIMITS
from meshrates.plots.style import CLIPPED, GOOD_TINT, MUTED, OURS, svg_uri
from meshrates.report.measurements import Measurements

_LINEAR_ERRORS = 0.2  # up to here, a bar of 1 % still shows on a linear axis


def mode_chart(measured: Measurements) -> str:
    figure, axes = _chart("mode, slowest first", "error in decay rate (%)")
    for contender, side, colour, label in (
        (measured.ours, -1, OURS, "these rates"),
        (measured.fem, 0, MUTED, "plain FEM"),
        (measured.clipped, 1, CLIPPED, "clipping"),
    ):
        places = np.arange(1, len(contender.mode_errors) + 1) + 0.28 * side
        errors = np.round(100 * contender.mode_errors, 3)
        axes.bar(places, errors, 0.27, color=colour, label=label)
    # Clipping may be a thousand times further off, which must not flatten the other bars.
    if max(abs(measured.clipped.mode_errors)) > _LINEAR_ERRORS:
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set_ylabel("error in decay rate (%, log beyond ±1)")
    good = 100 * LIMITS["good"][0]
    axes.axhspan(-good, good, color=GOOD_TINT, zorder=0)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set_xticks(range(1, len(measured.exact_modes) + 1))
    axes.use_sticky_edges = False
    axes.margins(y=0.08)
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handlelength=1)
    return svg_uri(figure)


def step_chart(measured: Measurements) -> str:
    figure, axes = _chart("time (s)", "difference from plain FEM (%)")
    times = measured.step_times
    ours = np.round(100 * measured.step_errors, 6)
    axes.semilogx(times, ours, color=OURS, label="these rates", clip_on=False, zorder=3)
    clipped = np.round(100 * measured.clipped_step_errors, 6)
    axes.semilogx(times, clipped, "--", color=CLIPPED, label="clipping")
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
