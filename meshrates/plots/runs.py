"""The panels that show one species in a simulation. All values are in the units of their labels."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from meshrates.plots.cutaway import LINE, Cutaway
from meshrates.plots.style import CLIPPED, MUTED, OURS
from meshrates.support.arrays import Floats, Ints

TOP_LEVEL = 253  # a colour is one byte, and the last two are for ELSEWHERE and BLANK
_COLOURS = colormaps["viridis"]
PALETTE = np.vstack([_COLOURS(np.linspace(0, 1, TOP_LEVEL + 1))[:, :3], [1] * 3, [0.91] * 3])
_LINES = (OURS, CLIPPED, "#2e8b57", "#8e5ea2", "#b8960c", "#c2477f", "#3aa6b9", "#7a5c3e")
_MOST_COLUMNS = 600  # more times than a panel has pixels are averaged
_IN_SCALE = 0.99  # of the occupied volume and time
_LONGEST_NAME = 28


@dataclass(frozen=True)
class Curve:
    name: str
    values: Floats
    spread: Floats | None


@dataclass(frozen=True)
class Concentrations:
    """Concentrations shaped (times, places), and the top of their colour scale."""

    values: Floats
    top: float
    unit: str

    def levels(self) -> NDArray[np.uint8]:
        """Each value's row in `PALETTE`."""
        levels = np.rint(np.clip(self.values / self.top, 0, 1) * TOP_LEVEL)
        return np.nan_to_num(levels, nan=len(PALETTE) - 1).astype(np.uint8)


@dataclass(frozen=True)
class Maps:
    """`slices` lie between `edges` along the long axis, and `voxels` are at the chosen frames."""

    slices: Concentrations
    edges: Floats
    axis: str
    voxels: Concentrations
    cutaway: Cutaway
    length_unit: str


@dataclass(frozen=True)
class Panels:
    species: str
    times: Floats
    time_unit: str
    curves: Sequence[Curve]
    maps: Maps | None


def scale_top(values: Floats, volumes: Floats) -> float:
    """A quantile by volume, so that neither a tiny voxel nor a point release sets the scale."""
    occupied = values > 0
    if not occupied.any():
        return 1.0
    weights = np.broadcast_to(volumes, values.shape)[occupied]
    return float(np.quantile(values[occupied], _IN_SCALE, weights=weights, method="inverted_cdf"))


def draw_totals(axes: Axes, panels: Panels) -> None:
    times, lines = panels.times, []
    many = len(times) > _MOST_COLUMNS
    for number, curve in enumerate(panels.curves):
        is_sum = number == 0 and len(panels.curves) > 1
        colour = "#1c2330" if is_sum else _LINES[max(number - 1, 0) % len(_LINES)]
        marker = "o" if len(times) == 1 else ""
        lines += axes.plot(times, curve.values, color=colour, marker=marker, rasterized=many)
        if curve.spread is not None:
            low, high = curve.values - curve.spread, curve.values + curve.spread
            axes.fill_between(times, low, high, color=colour, alpha=0.2, lw=0, rasterized=many)
    axes.set(xlabel=f"time ({panels.time_unit})", ylabel="molecules", xmargin=0)
    axes.set_ylim(0, 1.08 * axes.dataLim.ymax or 1)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if len(lines) <= len(_LINES) + 1:  # beyond that the colours repeat
        # Named afterwards, since Matplotlib drops a label that begins with an underscore.
        legend = axes.legend(
            lines, ["-"] * len(lines), loc="lower right", bbox_to_anchor=(1, 1), ncols=3,
            fontsize=8.5, handlelength=1, columnspacing=0.9, handletextpad=0.4, borderaxespad=0,
        )  # fmt: skip
        for text, curve in zip(legend.get_texts(), panels.curves, strict=True):
            text.set(text=_short(curve.name), parse_math=False)


def draw_kymograph(axes: Axes, panels: Panels, maps: Maps) -> None:
    times = panels.times
    starts = spaced(len(times) + 1, _MOST_COLUMNS + 1)
    values = np.add.reduceat(maps.slices.values, starts[:-1]) / np.diff(starts)[:, None]
    borders = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])[starts]
    norm = Normalize(0, maps.slices.top)
    axes.pcolormesh(borders, maps.edges, values.T, cmap=_COLOURS, norm=norm, rasterized=True)
    axes.set(xlabel=f"time ({panels.time_unit})", ylabel=f"{maps.axis} ({maps.length_unit})")
    axes.set_facecolor(PALETTE[-1])
    _colour_bar([axes], maps.slices)


def draw_meshes(row: Sequence[Axes], maps: Maps) -> None:
    """One frame in each of the axes, with a scale bar under the first."""
    view, light = maps.cutaway, maps.cutaway.light[..., None]
    height, width = view.voxels.shape
    for axes, levels in zip(row, maps.voxels.levels(), strict=True):
        colours = 255 * PALETTE[np.append(levels, [TOP_LEVEL + 1, TOP_LEVEL + 2])][view.voxels]
        axes.imshow(np.where(light == LINE, (colours + 255) / 2, colours * light).astype(np.uint8))
        axes.set(ylim=(height + 0.12 * width, 0), xlim=(0, width))
        axes.set_axis_off()
    (length, label), level = scale_bar(maps), height + 0.06 * width
    row[0].plot([0, length], [level] * 2, color=MUTED, lw=2.5, solid_capstyle="butt")
    row[0].text(length, level, f"  {label}", va="center", size=9, color=MUTED, parse_math=False)
    _colour_bar(row, maps.voxels)


def scale_bar(maps: Maps) -> tuple[float, str]:
    """The pixels of a round length of at most a third of the picture, and its label."""
    most = maps.cutaway.pixel * maps.cutaway.voxels.shape[1] / 3
    power = 10 ** np.floor(np.log10(most))
    length = float(max(step * power for step in (0.5, 1, 2, 5) if step * power <= most))
    return length / maps.cutaway.pixel, f"{length:g} {maps.length_unit}, {maps.axis} →"


def spaced(count: int, most: int) -> Ints:
    """At most `most` of `count` indices, evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


class Sheet(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def sheet(title: str, caption: str, species: Sequence[Panels], moments: Sequence[str]) -> Figure:
    """A row for each species, with the mesh at the `moments`; or, if well mixed, a grid."""
    if species[0].maps is None:
        columns = int(np.ceil(np.sqrt(len(species))))
        rows = -(-len(species) // columns)
        figure = Sheet(figsize=(max(3.6 * columns, 6.4), max(2.6 * rows, 3.4) + 0.8))
        for number, panels in enumerate(species, 1):
            _titled_totals(figure.add_subplot(rows, columns, number), panels)
    else:
        widths = [3, 3.1, *[2.3] * len(moments)]
        figure = Sheet(figsize=(sum(widths) + 2.4, 2.35 * len(species) + 0.8))
        grid = figure.subplots(len(species), len(widths), width_ratios=widths, squeeze=False)
        figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.06)
        for (totals, kymograph, *meshes), panels in zip(grid, species, strict=True):
            assert panels.maps is not None
            _titled_totals(totals, panels)
            draw_kymograph(kymograph, panels, panels.maps)
            draw_meshes(meshes, panels.maps)
            for axes, moment in zip(meshes, moments, strict=True):
                axes.set_title(moment, fontsize=10)
    figure.suptitle(title[:80], fontsize=14, fontweight="bold", parse_math=False)
    figure.supxlabel(caption, fontsize=9, color=MUTED, wrap=True)
    return figure


def _titled_totals(axes: Axes, panels: Panels) -> None:
    draw_totals(axes, panels)
    legend_rows = -(-len(panels.curves) // 3) * (axes.get_legend() is not None)
    name = _short(panels.species)
    axes.set_title(name, loc="left", weight="bold", pad=6 + 13 * legend_rows, parse_math=False)


def _colour_bar(row: Sequence[Axes], field: Concentrations) -> None:
    extend = "max" if (field.values > field.top).any() else "neither"
    scale = ScalarMappable(Normalize(0, field.top), _COLOURS)
    bar = row[0].figure.colorbar(scale, ax=list(row), extend=extend, aspect=16, pad=0.02)
    bar.set_label(field.unit, parse_math=False)
    bar.outline.set_visible(False)  # type: ignore[operator,unused-ignore]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
