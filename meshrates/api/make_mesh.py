"""A mesh from a shape, closed surfaces, a label image or the geometry of a model."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.formats.geometry import geometry_format, read_geometry
from meshrates.mesh import topology
from meshrates.mesh.making.body import Body
from meshrates.mesh.making.image_files import label_image
from meshrates.mesh.making.naming import named_mesh
from meshrates.mesh.making.process import mesh_in_own_process
from meshrates.mesh.making.shapes import SHAPES, lengths, shape
from meshrates.mesh.making.sizing import mesh_body
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.mesh.writing import check_suffix, write_mesh
from meshrates.support.arguments import whole_number
from meshrates.support.errors import InputError, suggestion, warn
from meshrates.support.files import PathLike, check_target, existing_file, staged_files

TIME_LIMIT = 600.0  # seconds: some hundred thousand vertices on a slow machine
_FEWEST_VERTICES = 4  # one tetrahedron


@dataclass(frozen=True)
class MadeRegion:
    """A region's volume and the area of all its walls, in the mesh and in the input.

    In the plane they are its area and perimeter.
    """

    name: str
    volume: float
    input_volume: float
    area: float
    input_area: float


@dataclass(frozen=True)
class MadeMesh:
    """A new mesh and its summary. `membranes` gives each one's area, or length in the plane."""

    mesh: Mesh = field(repr=False)
    file: Path | None
    unit: str | None
    regions: tuple[MadeRegion, ...]
    membranes: dict[str, float]
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "file": self.file and str(self.file),
            "dimension": self.mesh.dimension,
            "vertices": len(self.mesh.points),
            "cells": len(self.mesh.cells),
            "unit": self.unit,
            "regions": [asdict(region) for region in self.regions],
            "membranes": [{"name": name, "area": area} for name, area in self.membranes.items()],
            "notes": list(self.notes),
            "sha256": self.mesh.sha256(),
        }


def make_mesh(
    *sources: PathLike | Mesh | NDArray[Any],
    output: PathLike | None = None,
    vertices: int | None = None,
    radius: float | None = None,
    length: float | None = None,
    size: Sequence[float] | None = None,
    nucleus: float | None = None,
    pixel: float | Sequence[float] | None = None,
    time_limit: float = TIME_LIMIT,
) -> MadeMesh:
    """Make a mesh with named regions and membranes. This needs the extra `meshing`.

    The same input gives the same mesh. A target of accuracy that is missed gives a warning.

    Parameters
    ----------
    sources
        A shape: "sphere", "rod", "cylinder", "box" or "disc". Or closed surfaces, as files or
        `Mesh`es, which each become a region. Or a label image: a TIFF or NumPy file, or an array
        indexed (z,) y, x, with 0 for the outside. Or an SBML Spatial file.
    output
        A `.msh` or `.vtu` file to write. By default none.
    vertices
        How many vertices to aim for, within 20 %. By default about 4,000, or 2,000 in the plane,
        and more if a region's volume needs them.
    radius, length
        Of a shape, which is centred on the origin with its axis along z. A rod's length includes
        its caps.
    size
        The sides of a box along x, y and z, or of a rectangle along x and y.
    nucleus
        The radius of a nucleus at the centre of a shape. By default it has none.
    pixel
        The size of an image's pixels along x, y and z, or one for all. By default the file's.
    time_limit
        The seconds after which the mesher is stopped.

    Returns
    -------
    MadeMesh
        With the `mesh`, and the volume and area of each of its `regions` beside the input's.

    Raises
    ------
    InputError
        If a surface is open or intersects itself, the input cannot be read, the mesher fails or
        runs out of time, or the extra is not installed.

    Examples
    --------
    >>> made = meshrates.make_mesh("disc", radius=5, nucleus=2, vertices=300)
    >>> [(region.name, round(region.volume, 1)) for region in made.regions]
    [('cytoplasm', 66.0), ('nucleus', 12.6)]
    """
    if vertices is not None:
        vertices = whole_number(vertices, "--vertices", _FEWEST_VERTICES)
    seconds = lengths(time_limit, "--time-limit")[0]
    target = None if output is None else Path(output)
    if target is not None:
        check_suffix(target)
        check_target(target, [Path(s) for s in sources if isinstance(s, str | os.PathLike)])
    measurements = {"radius": radius, "length": length, "size": size, "nucleus": nucleus}
    body = _body(sources, measurements, None if pixel is None else lengths(pixel, "--pixel"))
    made = _made(body, vertices, seconds)
    if target is not None:
        with staged_files() as staging:
            write_mesh(made.mesh, staging.draft(target))
    return replace(made, file=target)


def mesh_of_model(path: Path) -> tuple[Mesh, str | None] | None:
    """A mesh of the default size for the geometry in a model, if it has any, and its unit."""
    found = geometry_format(path)
    if found is None or (body := found.read(path)) is None:
        return None
    made = _made(body, None, TIME_LIMIT)
    note = f"Meshed the geometry of {path.name}, with {len(made.mesh.points):,} vertices."
    return replace(made.mesh, notes=(note, *made.notes)), made.unit


def _body(
    sources: Sequence[object], measurements: dict[str, Any], pixel: tuple[float, ...] | None
) -> Body:
    if not sources:
        raise InputError(f"Name a file or a shape to mesh. The shapes are {', '.join(SHAPES)}.")
    first, *others = sources
    if isinstance(first, str) and first in SHAPES:
        if others or pixel:
            raise InputError(f"A {first} takes no other source, and no --pixel.")
        return shape(first, **measurements)
    if isinstance(first, str) and first.isalpha() and not Path(first).exists():
        raise InputError(f"{first}: no such shape or file. {suggestion(first, SHAPES)}")
    for option, value in measurements.items():
        if value is not None:
            raise InputError(f"--{option} applies only to the shapes: {', '.join(SHAPES)}.")
    if isinstance(first, np.ndarray) and not others:
        return label_image(first, "image", pixel)
    return read_geometry([_file_or_mesh(source) for source in sources], pixel)


def _file_or_mesh(source: Any) -> Path | Mesh:
    return existing_file(source) if isinstance(source, str | os.PathLike) else read_mesh(source)


def _made(body: Body, vertices: int | None, seconds: float) -> MadeMesh:
    needs_mesher = vertices is not None or body.own_mesh() is None
    done = mesh_in_own_process(body, vertices, seconds) if needs_mesher else mesh_body(body, None)
    mesh = read_mesh(named_mesh(body, done.mesh))
    for miss in done.misses:
        warn(f"{body.name}: {miss}")
    made = done.mesh.measures(len(body.regions))
    rows = np.column_stack([made.volumes, done.given.volumes, made.areas, done.given.areas])
    regions = (
        MadeRegion(name, *row) for name, row in zip(body.regions, rows.tolist(), strict=True)
    )
    membranes = {
        group.label: float(topology.simplex_measures(mesh.points, group.members).sum())
        for group in mesh.groups
        if group.kind == "facets"
    }
    return MadeMesh(mesh, None, body.unit, tuple(regions), membranes, (*done.notes, *mesh.notes))
