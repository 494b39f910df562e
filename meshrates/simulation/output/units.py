"""The units and names with which a result is shown."""

from dataclasses import replace

import numpy as np
from scipy.constants import Avogadro

from meshrates.model.discrete import LengthUnit
from meshrates.simulation.output.layout import Layout
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError

# Each unit serves from the given number of seconds on.
_TIMES = ((3 * 3600, 3600, "h"), (1200, 60, "min"), (0.5, 1, "s"), (5e-4, 1e-3, "ms"))
_MOLAR = ((1, "M"), (1e-3, "mM"), (1e-6, "µM"), (1e-9, "nM"), (1e-12, "pM"))
_LITRES_PER_CUBIC_METRE = 1000
_MICROMETRE = LengthUnit("um", 1e-6)
_LEGIBLE_WIDTH = 0.01  # in the mesh's unit: an axis of less needs an exponent


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def time_unit(times: Floats) -> tuple[float, str]:
    """The seconds in a unit that suits these times, and its name."""
    span = abs(times).max()
    return next(((size, name) for least, size, name in _TIMES if span >= least), (1e-6, "µs"))


def for_pictures(layout: Layout) -> Layout:
    """In micrometres, if the mesh is tiny in a larger unit, as a cell is in metres."""
    mesh, factor = layout.mesh, (layout.unit or _MICROMETRE).metres / _MICROMETRE.metres
    if factor <= 1 or np.ptp(mesh.points, axis=0).max() >= _LEGIBLE_WIDTH:
        return layout
    dimensions = np.array([[habitat.dimension] for habitat in layout.habitats])
    return Layout(
        replace(mesh, points=factor * mesh.points),
        _MICROMETRE,
        layout.volumes * factor**mesh.dimension,
        layout.species_volumes * factor**dimensions,
        layout.habitats,
    )


def length_name(layout: Layout) -> str:
    if layout.unit is None:
        return "mesh units"
    return "µm" if layout.unit.name == "um" else printable(layout.unit.name)


def density_name(layout: Layout, species: int) -> str:
    """The unit of a count over the species' volume."""
    if not layout.is_spatial:
        return "molecules / compartment size"
    length = length_name(layout).removesuffix("s") if layout.unit is None else length_name(layout)
    length = f"({length})" if " " in length else length
    return f"molecules / {length}{('', '²', '³')[layout.habitats[species].dimension - 1]}"


def concentration_unit(layout: Layout, species: int, typical: float) -> tuple[float, str]:
    """A unit that suits a typical density: its size as a density, and its name."""
    if layout.unit is None or layout.habitats[species].dimension < 3:
        return 1.0, density_name(layout, species)
    molar = Avogadro * _LITRES_PER_CUBIC_METRE * layout.unit.metres**3
    size, name = next((unit for unit in _MOLAR if typical >= unit[0] * molar), _MOLAR[-1])
    return size * molar, name


def molecules_in(unit: str, layout: Layout, species: int) -> float:
    """The density, in the mesh's length unit, of one of the user's unit."""
    from meshrates.model.syntax.place import Place
    from meshrates.model.syntax.units import Dimension, Units

    if not str(unit).strip():
        raise InputError('the unit is empty. Give one such as "nM", or leave it out.')
    if layout.unit is None or not layout.is_spatial:
        raise InputError(
            f"a concentration in {unit} needs a mesh with a length unit. Leave it out."
        )
    place = Place("the concentration")
    dimension = Dimension(molecules=1, length=-layout.habitats[species].dimension)
    return Units(layout.unit).number(f"1 {unit}", dimension, "its unit", place)
