"""The page of a simulation. It fetches nothing, and its one script paints the mesh."""

import base64
import hashlib
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from meshrates.plots import runs
from meshrates.plots.cutaway import BLANK, Cutaway
from meshrates.plots.style import png_uri, report_style
from meshrates.report.templating import filled
from meshrates.simulation.output import picture, units
from meshrates.simulation.output.result import Result, extent
from meshrates.support.arrays import Ints
from meshrates.support.files import Staging

_MOST_BYTES = 9_500_000  # a page that can be sent by mail
_MOST_SPECIES, _MOST_FRAMES = 16, 241
_MOST_VALUES = 25_000_000  # frames x species x voxels that are held at once
_CHART_INCHES, _CHART_DPI = (4.0, 2.8), 200


def write_page(result: Result, target: Path, staging: Staging) -> None:
    staging.draft(target).write_text(render(result), encoding="utf-8")


def render(result: Result) -> str:
    names = picture.first_species(result, _MOST_SPECIES)
    most = np.clip(_MOST_VALUES // (len(names) * result.mean.shape[2]), 2, _MOST_FRAMES)
    frames = runs.spaced(len(result.times), int(most))
    panels = picture.panels_of(result, names, frames)
    with report_style():
        sections = [_section(species) for species in panels]
    script = filled("run.js")
    room = _MOST_BYTES - len(str(sections))
    maps = [species.maps for species in panels if species.maps is not None]
    return filled(
        "run.html",
        title=units.printable(result.name),
        extent=extent(result),
        caption=picture.caption(result, len(names)),
        sections=sections,
        film=_film(result, maps, frames, room) if maps else None,
        times=len(result.times),
        is_cut=result.layout.mesh.dimension == 3,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _section(panels: runs.Panels) -> dict[str, Any]:
    totals = Figure(figsize=_CHART_INCHES)
    runs.draw_totals(totals.add_subplot(), panels)
    section: dict[str, Any] = {"name": panels.species, "totals": _chart(totals)}
    if (maps := panels.maps) is not None:
        kymograph = Figure(figsize=_CHART_INCHES)
        runs.draw_kymograph(kymograph.add_subplot(), panels, maps)
        top, (length, label) = maps.voxels.top, runs.scale_bar(maps)
        height, width = maps.cutaway.voxels.shape
        ticks = [tick for tick in MaxNLocator(4).tick_values(0, top) if tick <= top]
        section |= {
            "kymograph": _chart(kymograph),
            "size": (width, height),
            "unit": maps.voxels.unit,
            "ticks": [(f"{tick:g}", 100 * tick / top) for tick in ticks],
            "bar": (label, 100 * length / width),
        }
    return section


def _chart(figure: Figure) -> dict[str, Any]:
    """The image, and where its axes lie in it, for the line that marks the time."""
    uri, box = png_uri(figure, _CHART_DPI), figure.axes[0].get_position()
    margins = 1 - box.y1, 1 - box.x1, box.y0, box.x0
    return {"uri": uri, "inset": " ".join(f"{margin:.2%}" for margin in margins)}


def _film(result: Result, maps: Sequence[runs.Maps], frames: Ints, room: int) -> dict[str, Any]:
    """What the script needs: the colours of the visible voxels, in as many frames as fit."""
    cutaways = list(dict.fromkeys(species.cutaway for species in maps))
    views, visible = zip(*map(_view, cutaways), strict=True)
    numbers = [cutaways.index(species.cutaway) for species in maps]
    levels = [m.voxels.levels()[:, visible[n]] for m, n in zip(maps, numbers, strict=True)]
    room, kept = room - len(str(views)), runs.spaced(len(frames), len(frames))
    while True:
        packed = [_packed(values[kept]) for values in levels]
        size = sum(map(len, packed))
        if size <= room or len(kept) <= 2:
            break
        kept = runs.spaced(len(frames), max(int(0.97 * len(kept) * room / size), 2))
    times = result.times
    return {
        "palette": np.rint(255 * runs.PALETTE).astype(int).tolist(),
        "moments": picture.moments(result, frames[kept]),
        "fractions": ((times[frames[kept]] - times[0]) / (np.ptp(times) or 1)).round(5).tolist(),
        "views": views,
        "species": [{"view": n, "levels": text} for n, text in zip(numbers, packed, strict=True)],
    }


def _view(cutaway: Cutaway) -> tuple[dict[str, Any], Ints]:
    """Pixels number the visible voxels from 2, after BLANK and ELSEWHERE. Steps pack best."""
    shown, pixels = np.unique(np.append(cutaway.voxels, [BLANK, BLANK + 1]), return_inverse=True)
    steps = np.diff(pixels[:-2], prepend=0).astype("<i4")
    light = np.rint(255 * cutaway.light).astype(np.uint8)
    return {"steps": _packed(steps), "light": _packed(light), "voxels": len(shown) - 2}, shown[2:]


def _packed(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), 4)).decode()
