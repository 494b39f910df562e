"""The search for the size of cell that gives the wanted number of vertices."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from meshrates.mesh.making.body import Body
from meshrates.mesh.making.labelled import LabelledCells, Measures
from meshrates.mesh.making.volumes import with_volumes
from meshrates.support import progress
from meshrates.support.arrays import Floats

DEFAULT_VERTICES = {2: 2000, 3: 4000}  # by dimension: enough for a ball's slowest modes
VOLUME_TOLERANCE, AREA_TOLERANCE, VERTEX_TOLERANCE = 0.01, 0.04, 0.2

_CLOSE_ENOUGH = 0.12  # of the number of vertices: well within the tolerance, in two or three rounds
_MOST_ROUNDS = 8
_WIDEST_MISS = 30.0  # of the estimate. Cells coarser still would no longer follow the walls.
# The count follows a power of the aim: 1 inside, and less where walls take most of the vertices.
# If it has stalled at an aim that is `_FLOOR` times too low, the walls alone set the count.
_LEAST_POWER, _STALLED, _FLOOR = 0.5, 0.05, 8
_LOST = 0.5  # of a region's volume in the first try: one that leaves less is too coarse
_DEFAULT_STEPS = (1, 3, 9)  # multiples of the default, tried until no region is lost or deformed
# The vertices that a cube or square of one edge length holds inside, and that a wall adds.
_INNER_DENSITY, _WALL_DENSITY = {2: 1.2, 3: 0.8}, {2: 0.5, 3: 0.6}


class Meshed(NamedTuple):
    """The mesh, the body's own measures, remarks on it, and the targets that the mesh misses."""

    mesh: LabelledCells
    given: Measures
    notes: list[str]
    misses: list[str]


def mesh_body(body: Body, vertices: int | None) -> Meshed:
    """Without `vertices`, the mesh has the default number, or more if a volume needs it."""
    given = body.prepare()
    if vertices is None and (own := body.own_mesh()) is not None:
        return Meshed(own, given, body.notes, [])
    default = DEFAULT_VERTICES[body.dimension]
    for wanted in [vertices] if vertices else [default * step for step in _DEFAULT_STEPS]:
        mesh = _nearest_mesh(body, given, wanted, _CLOSE_ENOUGH if vertices else 2 * _CLOSE_ENOUGH)
        mesh = _fitted(body, mesh, given.volumes)
        errors = np.divide(mesh.measures(len(body.regions)), given) - 1
        if np.abs(errors[0]).max() <= VOLUME_TOLERANCE:
            break
    notes = body.notes + ["The surface is jagged, and was smoothed."] * body.is_rough
    if misses := _misses(body, errors) + body.losses(mesh):
        misses = [f"{'; '.join(misses)}. More --vertices keep finer detail."]
    if vertices and abs(len(mesh.points) / vertices - 1) > VERTEX_TOLERANCE:
        reason = "its walls and corners need that many"
        if len(mesh.points) < vertices:
            reason = "no size of cell that was tried comes nearer"
        misses.append(f"the mesh has {len(mesh.points):,} vertices, not {vertices:,}: {reason}.")
    return Meshed(mesh, given, notes, misses)


def _fitted(body: Body, mesh: LabelledCells, volumes: Floats) -> LabelledCells:
    """An image gives even a flat wall only to within a pixel, so if need be that moves too."""

    def error(tried: LabelledCells) -> float:
        return float(np.abs(tried.measures(len(volumes)).volumes / volumes - 1).sum())

    on_frame = body.on_frame(mesh.points)
    fitted = with_volumes(mesh, volumes, on_frame)
    if body.frame is None or error(fitted) <= VOLUME_TOLERANCE:
        return fitted
    return min(fitted, with_volumes(mesh, volumes, on_frame, evenly=True), key=error)


def _nearest_mesh(body: Body, given: Measures, wanted: int, tolerance: float) -> LabelledCells:
    """Correct the estimate that sizes are taken from, by secants within a bracket."""
    least = None
    meshes: list[LabelledCells] = []
    aims, low, high = [float(wanted)], wanted / _WIDEST_MISS, wanted * _WIDEST_MISS
    for _ in range(_MOST_ROUNDS):
        aim, size = aims[-1], _size_for(aims[-1], given, body.dimension)
        last = f" (the last try had {len(meshes[-1].points):,})" if meshes else ""
        with progress.task(f"Meshing with {wanted:,} vertices{last}"):
            finer = [mesh for mesh in meshes if len(mesh.points) > wanted] or meshes[:1]
            meshes.append(body.remesh(finer[-1], size) if meshes else body.mesh(size))
        volumes = meshes[-1].measures(len(body.regions)).volumes
        least = _LOST * np.minimum(volumes, given.volumes) if least is None else least
        if (volumes < least).any():
            meshes.pop()
            break
        ratio, power = len(meshes[-1].points) / wanted, 1.0
        if len(meshes) > 1:
            power = math.log(ratio * wanted / len(meshes[-2].points)) / math.log(aim / aims[-2])
        if abs(ratio - 1) <= tolerance or (aim < wanted / _FLOOR and power < _STALLED):
            break
        low, high = (aim, high) if ratio < 1 else (low, aim)
        aim /= ratio ** (1 / min(max(power, _LEAST_POWER), 1))
        aims.append(aim if low < aim < high else math.sqrt(low * high))
    return min(meshes, key=lambda mesh: abs(len(mesh.points) - wanted))


def _size_for(vertices: float, given: Measures, dimension: int) -> float:
    side = float(given.volumes.sum()) ** (1 / dimension)
    walls = _WALL_DENSITY[dimension] * given.areas.sum() / side ** (dimension - 1)

    def excess(across: float) -> float:
        inner = _INNER_DENSITY[dimension] * across**dimension
        return float(inner + walls * across ** (dimension - 1) - vertices)

    return float(side / brentq(excess, 0, 1 + math.sqrt(vertices)))


def _misses(body: Body, errors: Floats) -> list[str]:
    """`errors` has a row of relative errors for the volumes, and one for the areas."""
    words = ("area", "perimeter") if body.dimension == 2 else ("volume", "area")
    return [
        f"the {word} of {name} is {100 * abs(error):.1f} % too {'large' if error > 0 else 'small'}"
        for word, row, limit in zip(words, errors, (VOLUME_TOLERANCE, AREA_TOLERANCE), strict=True)
        for name, error in zip(body.regions, row, strict=True)
        if abs(error) > limit
    ]
