"""Simple shapes, centred on the origin with their axis along z, with or without a nucleus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshrates.mesh.making.body import Body
from meshrates.mesh.making.gmsh import generate, gmsh_model
from meshrates.mesh.making.labelled import LabelledCells, Measures
from meshrates.support.arguments import real_number
from meshrates.support.errors import InputError

SHAPES = {
    "sphere": ("radius",),
    "rod": ("radius", "length"),
    "cylinder": ("radius", "length"),
    "box": ("size",),
    "disc": ("radius",),
}

_EDGES_AROUND = 16  # of a circle: with fewer, a ball's area is over 1.5 % off at the right volume
_FEW_EDGES_AROUND = 8  # for meshes so coarse that one edge spans a third of the shape
_SLENDER = 5  # a tube's length over its width, beyond which coarseness is judged by the width


@dataclass(eq=False, kw_only=True)
class SimpleShape(Body):
    """`widths` are the sides of the box around it, and `nucleus` is a radius."""

    widths: tuple[float, ...]
    nucleus: float | None

    @property
    def dimension(self) -> int:
        return len(self.widths)

    def prepare(self) -> Measures:
        volume, area = self._outer_measures()
        if self.nucleus is None:
            return Measures(np.array([volume]), np.array([area]))
        inner, wall = _ball_measures(self.nucleus, self.dimension)
        return Measures(np.array([volume - inner, inner]), np.array([area + wall, wall]))

    def _outer_measures(self) -> tuple[float, float]:
        radius, length = self.widths[0] / 2, self.widths[-1]
        if self.name == "box":
            volume = math.prod(self.widths)
            return volume, 2 * sum(volume / width for width in self.widths)
        section, girth = _ball_measures(radius, 2)
        if self.name == "cylinder":
            return section * length, girth * length + 2 * section
        volume, area = _ball_measures(radius, self.dimension)
        return volume + section * (length - 2 * radius), area + girth * (length - 2 * radius)

    def mesh(self, size: float) -> LabelledCells:
        scale = min(self.widths)  # Gmsh's tolerances are absolute
        is_tube = self.name != "box" and self.widths[-1] > _SLENDER * self.widths[0]
        span = scale if is_tube else max(self.widths)
        around = _EDGES_AROUND if size < span / 5 else _FEW_EDGES_AROUND
        with gmsh_model(
            MeshSizeMax=size / scale,
            MeshSizeFromCurvature=around,
            MeshSizeFromPoints=0,
            OptimizeThreshold=0.5,
        ) as model:
            outer = self._add_outer(model.occ, [width / scale for width in self.widths])
            regions = {outer: 1}
            if self.nucleus is not None:
                inner = self._add_ball(model.occ, self.nucleus / scale)
                parts, (_, nucleus) = model.occ.fragment(
                    [(self.dimension, outer)], [(self.dimension, inner)]
                )
                regions = {part[1]: 2 if part in nucleus else 1 for part in parts}
            model.occ.synchronize()
            mesh = generate(model, self.dimension, regions)
        return mesh._replace(points=mesh.points * scale)

    def remesh(self, mesh: LabelledCells, size: float) -> LabelledCells:
        return self.mesh(size)

    def _add_ball(self, occ: Any, radius: float, z: float = 0) -> int:
        if self.dimension == 2:
            return int(occ.addDisk(0, 0, 0, radius, radius))
        return int(occ.addSphere(0, 0, z, radius))

    def _add_outer(self, occ: Any, widths: list[float]) -> int:
        corner, radius, length = [-width / 2 for width in widths], widths[0] / 2, widths[-1]
        if self.name == "box" and self.dimension == 2:
            return int(occ.addRectangle(*corner, 0, *widths))
        if self.name == "box":
            return int(occ.addBox(*corner, *widths))
        if self.name == "cylinder":
            return int(occ.addCylinder(0, 0, -length / 2, 0, 0, length, radius))
        if math.isclose(length, 2 * radius, rel_tol=1e-4):
            return self._add_ball(occ, radius)
        half = length / 2 - radius
        tube = occ.addCylinder(0, 0, -half, 0, 0, 2 * half, radius)
        caps = [(3, self._add_ball(occ, radius, z)) for z in (-half, half)]
        return int(occ.fuse([(3, tube)], caps)[0][0][1])


def shape(
    name: str,
    radius: float | None,
    length: float | None,
    size: Sequence[float] | None,
    nucleus: float | None,
) -> SimpleShape:
    """One of `SHAPES`, once its measurements are known to make sense."""
    for option, value in {"radius": radius, "length": length, "size": size}.items():
        if (value is None) == (option in SHAPES[name]):
            takes = " and ".join(f"--{wanted}" for wanted in SHAPES[name])
            fault = "is missing" if value is None else "does not apply"
            raise InputError(f"--{option} {fault}: a {name} is given by {takes}.")
    if size is not None:
        widths = lengths(size, "--size")
        if len(widths) not in (2, 3):
            raise InputError("--size needs the sides along x, y and z; or x and y for a rectangle.")
    else:
        widths = (2 * lengths(radius, "--radius")[0],) * (2 if name == "disc" else 3)
        widths = widths if length is None else (*widths[:2], lengths(length, "--length")[0])
    if name == "rod" and widths[2] < widths[0]:
        raise InputError(f"A rod's length includes its caps: make --length {widths[0]:g} or more.")
    if nucleus is not None and lengths(nucleus, "--nucleus")[0] >= min(widths) / 2:
        raise InputError(
            f"The nucleus does not fit in the {name}. --nucleus is its radius, and must be less "
            f"than {min(widths) / 2:g}."
        )
    regions = ("cytoplasm",) if nucleus is None else ("cytoplasm", "nucleus")
    membranes = {frozenset(regions): "nuclear_membrane", frozenset(regions[:1]): "membrane"}
    return SimpleShape(
        name=name, regions=regions, membranes=membranes, widths=widths, nucleus=nucleus
    )


def lengths(given: object, option: str) -> tuple[float, ...]:
    """One or several numbers that must be positive."""
    values = np.atleast_1d(np.asarray(given, dtype=object))
    numbers = tuple(float(real_number(value, option)) for value in values)
    if not numbers or not all(0 < number < math.inf for number in numbers):
        raise InputError(f"{option} must be positive and finite, not {given}.")
    return numbers


def _ball_measures(radius: float, dimension: int) -> tuple[float, float]:
    area = 2 * math.pi * radius if dimension == 2 else 4 * math.pi * radius**2
    return area * radius / dimension, area
