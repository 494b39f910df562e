"""How each species' number and place change, as lines of text for a terminal."""

import numpy as np

from meshrates.plots.long_axis import LongAxis
from meshrates.simulation.output.result import Result
from meshrates.support.arrays import Floats

_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=*#"
_TOTAL_WIDTH, _CENTRE_WIDTH = 14, 32  # with the numbers, they fill a line of 80 characters
_LEAST_SWING = 0.25  # of the mesh's length, so that mere noise stays nearly flat


def trend_columns(result: Result, encoding: str | None) -> list[list[str]]:
    """A row of headings, then for each species its total and its centre of mass over time."""
    bars = (
        _BARS if "?" not in _BARS.encode(encoding or "ascii", "replace").decode("latin-1") else ""
    )
    bars, totals = bars or _PLAIN_BARS, result.mean.sum(axis=2).T
    columns = [["over time", *(_line(t / (t.max() or 1), _TOTAL_WIDTH, bars) for t in totals)]]
    if (layout := result.layout).is_spatial:
        axis = LongAxis.of(layout.mesh.points, layout.volumes)
        along, volumes = axis.points[:, 0], layout.species_volumes
        centres = (result.mean @ along).T / np.where(totals > 0, totals, np.nan)
        offsets = centres - (volumes @ along / volumes.sum(axis=1))[:, None]
        lines = []
        for offset in offsets:
            swing = max(np.nanmax(np.abs(offset[1:]), initial=0), _LEAST_SWING * np.ptp(along))
            lines.append(_line(0.5 + offset / (2 * swing), _CENTRE_WIDTH, bars))
        columns.append([f"centre along {axis.name} over time", *lines])
    return [list(row) for row in zip(*columns, strict=True)]


def _line(fractions: Floats, width: int, bars: str) -> str:
    """One bar for each span of frames, and a gap where there is nothing."""
    spans = [
        span[~np.isnan(span)] for span in np.array_split(fractions, min(width, len(fractions)))
    ]
    return "".join(
        bars[int(np.clip(span.mean() * len(bars), 0, len(bars) - 1))] if len(span) else " "
        for span in spans
    )
