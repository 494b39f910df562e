"""From a result to the panels that show it, and to one figure of them all."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from meshrates.plots import runs
from meshrates.plots.cutaway import Camera
from meshrates.plots.long_axis import LongAxis
from meshrates.plots.style import report_style
from meshrates.simulation.output import units
from meshrates.simulation.output.result import Result
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError
from meshrates.support.files import Staging

_MOST_ROWS, _MOST_WELL_MIXED = 8, 24  # species that one figure can show legibly
_SCALE_SAMPLES = 2_000_000  # voxels times frames, enough for a colour scale


def write_png(result: Result, target: Path, staging: Staging) -> None:
    with report_style():
        figure_of(result).savefig(staging.draft(target), format="png", dpi=150)


def figure_of(
    result: Result,
    species: str | Sequence[str] | None = None,
    times: float | Sequence[float] | None = None,
    first_run: bool = False,
) -> Figure:
    names = [species] if isinstance(species, str) else species
    names = first_species(result, _MOST_ROWS) if names is None else list(names)
    if not names:
        raise InputError("no species to plot. Name one, or leave the argument out.")
    frames = _frames(result.times, times)
    with report_style():
        return runs.sheet(
            units.printable(result.name),
            caption(result, len(names) if species is None else None, first_run),
            panels_of(result, names, frames, first_run),
            moments(result, frames),
        )


def first_species(result: Result, rows: int) -> Sequence[str]:
    return result.species[: rows if result.layout.is_spatial else _MOST_WELL_MIXED]


def caption(result: Result, shown: int | None, first_run: bool = False) -> str:
    if result.runs == 1 or first_run:
        text = f"One run, seed {result.seed}."
    else:
        text = f"The mean of {result.runs:,} runs, seed {result.seed}."
        if result._total_variance is not None:
            text += " Bands are ± one standard deviation between runs."
    if shown is not None and shown < len(result.species):
        text += f" The first {shown} of {len(result.species)} species; Result.plot draws any other."
    return text


def moments(result: Result, frames: Ints) -> list[str]:
    """The frames' times as text, with enough digits to tell them apart."""
    seconds, unit = units.time_unit(result.times)
    for digits in range(4, 17):
        texts = [f"{time:.{digits}g} {unit}" for time in result.times[frames] / seconds]
        if len(set(texts)) == len(set(frames)):
            break
    return texts


def panels_of(
    result: Result, names: Sequence[str], frames: Ints, first_run: bool = False
) -> list[runs.Panels]:
    seconds, unit = units.time_unit(result.times)
    mapper = _Mapper(result, frames) if result.layout.is_spatial else None
    return [
        runs.Panels(
            units.printable(name),
            result.times / seconds,
            unit,
            _curves(result, name, first_run),
            mapper.maps(name, first_run) if mapper else None,
        )
        for name in names
    ]


def _frames(times: Floats, wanted: float | Sequence[float] | None) -> Ints:
    """By default the last and two before it. The first is the model's own, and often one point."""
    if wanted is None:
        return np.unique(np.ceil(np.array([0.1, 0.5, 1]) * (len(times) - 1)).astype(np.int64))
    chosen, slack = np.ravel(wanted), 1e-9 * np.abs(times).max()
    if not (
        chosen.size
        and chosen.dtype.kind in "iuf"
        and ((times[0] - slack <= chosen) & (chosen <= times[-1] + slack)).all()
    ):
        raise InputError(f"the times to plot must be seconds from {times[0]:g} to {times[-1]:g}.")
    return np.asarray(np.abs(times - chosen[:, None]).argmin(axis=1))


def _curves(result: Result, species: str, first_run: bool) -> list[runs.Curve]:
    """The total, and each region that holds only part of it."""
    index = result._index(species)
    shares = result.layout.habitats[index].shares
    present = result.layout.species_volumes[index] > 0
    parts = [region for region, share in shares.items() if (share[present] < 1).any()]
    curves = []
    for region in (None, *parts):
        mean, std, first = result.totals(species, region)
        name = units.printable(region or ("total" if parts else next(iter(shares))))
        spread = std if std.max() > 0 and not first_run else None
        curves.append(runs.Curve(name, first if first_run else mean, spread))
    return curves


class _Mapper:
    """The geometry that the kymographs and meshes of all species share."""

    def __init__(self, result: Result, frames: Ints) -> None:
        self._result, self._frames = result, frames
        self._layout = layout = units.for_pictures(result.layout)
        self._axis = LongAxis.of(layout.mesh.points, layout.volumes)
        self._edges, self._shares = self._axis.slices(layout.volumes ** (1 / layout.mesh.dimension))
        camera = Camera(self._axis.points, layout.mesh.cells)
        habitats = dict(zip(layout.habitats, layout.species_volumes, strict=True))
        self._cutaways = {
            habitat: camera.cutaway(habitat.simplices, habitat.zones, volumes)
            for habitat, volumes in habitats.items()
        }

    def maps(self, species: str, first_run: bool) -> runs.Maps:
        counts = self._result[species].counts if first_run else self._result[species].mean
        layout, index = self._layout, self._result.species.index(species)
        habitat, volumes = layout.habitats[index], layout.species_volumes[index]
        along, sliced = self._axis.points[habitat.simplices, 0], volumes @ self._shares
        sliced[(self._edges[1:] < along.min()) | (self._edges[:-1] > along.max())] = 0
        in_slices = _over(counts @ self._shares, sliced)
        slices_top = runs.scale_top(in_slices, sliced)
        sample = runs.spaced(len(counts), max(_SCALE_SAMPLES // len(volumes), 2))
        voxels_top = runs.scale_top(_over(counts[sample], volumes), volumes)
        size, unit = units.concentration_unit(layout, index, slices_top)
        return runs.Maps(
            runs.Concentrations(in_slices / size, slices_top / size, unit),
            self._edges,
            self._axis.name,
            runs.Concentrations(
                _over(counts[self._frames], volumes) / size, voxels_top / size, unit
            ),
            self._cutaways[habitat],
            units.length_name(layout),
        )


def _over(counts: Floats | Ints, volumes: Floats) -> Floats:
    return np.asarray(counts / np.where(volumes > 0, volumes, np.nan))
