"""Pictures of where in the mesh the rates' local error lies."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from meshrates.mesh import topology
from meshrates.plots.style import INK, MUTED, png_uri
from meshrates.support.arrays import Floats, Ints
from meshrates.support.distinct import distinct

_COLOURS = colormaps["YlOrRd"]
_OUTLINED_CELLS = 6000  # with more, the outlines would hide the colours
_WORST_SHARE, _MOST_DOTS = 0.01, 3000  # of the cells; more dots would cover each other
_ROUNDING = 1e-9  # keeps the cell at whose centre the mesh is cut
# Rows: right, up and towards the viewer, for a mesh whose axes are sorted from longest to shortest.
_VIEW = np.array([[0.906, 0.0, -0.423], [-0.145, 0.940, -0.310], [0.397, 0.342, 0.852]])


@dataclass(frozen=True)
class CellErrors:
    """A local error in each cell, its weight in the whole, and the point where that is greatest.

    The cells are rows of the mesh's vertex indices.
    """

    cells: Ints
    errors: Floats
    weights: Floats
    worst: Floats


def colour_scale(ours: CellErrors, clipped: CellErrors) -> ScalarMappable:
    """One scale for both pictures, on which clipping's extremes do not wash out the other."""
    top = max(np.quantile(ours.errors, 0.99), min(np.quantile(clipped.errors, 0.98), 1.5), 0.1)
    return ScalarMappable(Normalize(0, float(top)), _COLOURS)


def error_picture(
    points: Floats, field: CellErrors, place: Floats | None, scale: ScalarMappable, dpi: int
) -> str:
    """Flat meshes and surfaces whole, and volumes cut open through `place`, which gets a ring."""
    cells, errors = field.cells, field.errors
    used = points[distinct(cells)]
    points = np.vstack([points, used.mean(axis=0) if place is None else place])
    if points.shape[1] == 3:
        extent = np.ptp(used, axis=0) / np.ptp(used, axis=0).max()
        points = points[:, np.argsort(-extent.round(3), kind="stable")]
        if points[-1, 2] < np.median(points[cells, 2]):  # turn the place towards the viewer
            points = points * [-1, 1, -1]
    if cells.shape[1] == 4:
        cells, errors = _cut_open(points, cells, errors, points[-1, 2])
    colours = np.asarray(_COLOURS(scale.norm(errors)))
    if points.shape[1] == 3:
        points = points @ _VIEW.T
        back_to_front = np.argsort(points[cells, 2].mean(axis=1))
        cells, colours = cells[back_to_front], colours[back_to_front]
        colours[:, :3] *= _shade(points[cells])[:, None]
    width, height = np.ptp(points[cells.ravel(), :2], axis=0)
    figure = Figure(figsize=(4.3, 0.75 + 3.4 * float(np.clip(height / max(width, height), 0.3, 1))))
    axes = figure.add_subplot()
    _draw(axes, points[cells, :2], colours)
    if place is not None:
        _ring(axes, points[-1, :2])
    figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.7, aspect=30, extend="max",
        label="local error of diffusion", format=PercentFormatter(1, decimals=0),
        ticks=MaxNLocator(4),
    )  # fmt: skip
    return png_uri(figure, dpi)


def worst_cells_pictures(
    points: Floats, field: CellErrors, scale: ScalarMappable, unit: str, dpi: int
) -> list[str]:
    """The cells that add most to the error, seen through the mesh along each axis."""
    count = int(np.clip(_WORST_SHARE * len(field.errors), 1, _MOST_DOTS))
    worst = np.argsort(field.weights)[-count:]
    centres = points[field.cells[worst]].mean(axis=1)
    colours, size = _COLOURS(scale.norm(field.errors[worst])), float(np.clip(2500 / count, 3, 22))
    skin = topology.boundary_facets(field.cells) if field.cells.shape[1] == 4 else field.cells
    views = []
    for pair in ([0, 1], [0, 2], [1, 2]):
        figure = Figure(figsize=(2.9, 2.7))
        axes = figure.add_subplot()
        axes.add_collection(
            PolyCollection(list(points[:, pair][skin]), color="#e5e7eb", linewidth=0.4)
        )
        across, up = centres[:, pair].T
        axes.scatter(across, up, s=size, c=colours, edgecolors=MUTED, linewidths=0.3)
        _ring(axes, field.worst[pair])
        for axis, index in zip((axes.xaxis, axes.yaxis), pair, strict=True):
            axis.set_label_text(f"{'xyz'[index]} ({unit})", parse_math=False)
            axis.set_major_locator(MaxNLocator(4))
        axes.set_aspect("equal", "datalim")
        views.append(png_uri(figure, dpi))
    return views


def _ring(axes: Axes, place: Floats) -> None:
    for colour, width in (("white", 4.5), (INK, 2)):
        axes.plot(*place, "o", ms=17, mfc="none", mec=colour, mew=width, clip_on=False)


def _cut_open(points: Floats, cells: Ints, errors: Floats, depth: float) -> tuple[Ints, Floats]:
    """The faces that show once all in front of `depth` is gone, each with its cell's error."""
    depths = points[cells, 2].mean(axis=1)
    kept = depths <= max(depth, np.median(depths)) + _ROUNDING * np.ptp(depths)
    faces, of_cell = topology.facets(cells[kept])
    outside = np.bincount(of_cell.ravel())[of_cell] == 1
    return faces[of_cell[outside]], errors[kept][np.nonzero(outside)[0]]


def _shade(triangles: Floats) -> Floats:
    spans = triangles[:, 1:] - triangles[:, :1]
    normals = np.cross(spans[:, 0], spans[:, 1])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
    return np.asarray(0.68 + 0.32 * np.abs(normals @ [-0.3, 0.4, 0.866]) / lengths)


def _draw(axes: Axes, shapes: Floats, colours: Floats) -> None:
    if shapes.shape[1] == 2:
        axes.add_collection(LineCollection(list(shapes), colors=MUTED, linewidths=5))
        axes.add_collection(LineCollection(list(shapes), colors=colours, linewidths=3.5))
    else:
        edges = colours * [0.75, 0.75, 0.75, 1] if len(shapes) < _OUTLINED_CELLS else colours
        axes.add_collection(
            PolyCollection(list(shapes), facecolors=colours, edgecolors=edges, linewidths=0.2)
        )
    axes.autoscale()
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()
