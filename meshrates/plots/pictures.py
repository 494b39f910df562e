"""Pictures of where in the mesh the backward error lies."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from meshrates.mesh import topology
from meshrates.plots.style import MUTED, png_uri
from meshrates.support.arrays import Floats, Ints

_COLOURS = colormaps["YlOrRd"]
_OUTLINED_CELLS = 6000  # with more, the outlines would hide the colours
_WORST_SHARE, _MOST_DOTS = 0.01, 3000  # of the cells; more dots would cover each other
# Rows: right, up and towards the viewer, for a mesh whose axes are sorted from longest to shortest.
_VIEW = np.array([[0.906, 0.0, -0.423], [-0.145, 0.940, -0.310], [0.397, 0.342, 0.852]])


@dataclass(frozen=True)
class CellErrors:
    """||Y_k||_2 of each cell. The cells are rows of the mesh's vertex indices."""

    cells: Ints
    errors: Floats
    measures: Floats


def colour_scale(ours: CellErrors, clipped: CellErrors) -> ScalarMappable:
    """One scale for both pictures, on which clipping's extremes do not wash out the other."""
    top = max(np.quantile(ours.errors, 0.99), min(np.quantile(clipped.errors, 0.98), 1.5), 0.1)
    return ScalarMappable(Normalize(0, float(top)), _COLOURS)


def error_picture(points: Floats, field: CellErrors, scale: ScalarMappable, dpi: int) -> str:
    """Flat meshes and surfaces whole, and volumes cut open through the middle."""
    cells, errors = field.cells, field.errors
    if points.shape[1] == 3:
        points = points[:, np.argsort(-np.ptp(points, axis=0).astype(np.float16), kind="stable")]
    if cells.shape[1] == 4:
        cells, errors = _cut_open(points, cells, errors)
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
    figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.7, aspect=30, extend="max",
        label="local error in the diffusion constant",
    )  # fmt: skip
    return png_uri(figure, dpi)


def worst_cells_picture(points: Floats, field: CellErrors, scale: ScalarMappable, dpi: int) -> str:
    """The cells that add most to eta, seen through the mesh along each axis."""
    count = int(np.clip(_WORST_SHARE * len(field.errors), 1, _MOST_DOTS))
    worst = np.argsort(field.measures * field.errors**2)[-count:]
    centres = points[field.cells[worst]].mean(axis=1)
    skin = topology.boundary_facets(field.cells) if field.cells.shape[1] == 4 else field.cells
    figure = Figure(figsize=(8.6, 2.9))
    for axes, pair in zip(figure.subplots(1, 3), ([0, 1], [0, 2], [1, 2]), strict=True):
        axes.add_collection(
            PolyCollection(list(points[:, pair][skin]), color="#e5e7eb", linewidth=0.4)
        )
        colours = _COLOURS(scale.norm(field.errors[worst]))
        size = float(np.clip(2500 / count, 3, 22))
        axes.scatter(*centres[:, pair].T, s=size, c=colours, edgecolors=MUTED, linewidths=0.3)
        axes.set(xlabel="xyz"[pair[0]], ylabel="xyz"[pair[1]])
        axes.set_aspect("equal", "datalim")
    return png_uri(figure, dpi)


def _cut_open(points: Floats, cells: Ints, errors: Floats) -> tuple[Ints, Floats]:
    """The faces that show once the front half is taken away, each with its cell's error."""
    depth = points[cells, 2].mean(axis=1)
    kept = depth <= np.median(depth)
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
