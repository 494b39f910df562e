"""The units of an SBML model, as factors to molecules, seconds and one unit of length."""

import math
from typing import TypeAlias

import libsbml
from libsbml import Model, Parameter, Species

from meshrates.formats.interface import AVOGADRO
from meshrates_adapters.networks.sbml_document import Unsupported, refusal

_MOST_MOLES = 1e-3  # a true amount in a cell is less than this, and a count is more
# The size of a unit in molecules, metres and seconds, and its powers of length and time.
_Unit: TypeAlias = tuple[float, float, float]

_KINDS: dict[str, _Unit] = {
    "item": (1, 0, 0),
    "dimensionless": (1, 0, 0),
    "mole": (AVOGADRO, 0, 0),
    "avogadro": (AVOGADRO, 0, 0),
    "metre": (1, 1, 0),
    "meter": (1, 1, 0),
    "litre": (1e-3, 3, 0),
    "liter": (1e-3, 3, 0),
    "second": (1, 0, 1),
    "hertz": (1, 0, -1),
}
_LEVEL_2_DEFAULTS: dict[str, _Unit] = {
    "substance": _KINDS["mole"],
    "volume": _KINDS["litre"],
    "area": (1, 2, 0),
    "length": _KINDS["metre"],
    "time": _KINDS["second"],
}
_SIZES = {1: "length", 2: "area", 3: "volume"}


def dimension_of(compartment: libsbml.Compartment) -> int:
    dimension = compartment.getSpatialDimensionsAsDouble()
    return int(dimension) if dimension in _SIZES else 3


class SbmlUnits:
    """Conversion factors for one model. Units that Level 3 leaves out are in `undeclared`.

    The length unit, `metres`, is the side of the unit in which the first compartment is measured.
    """

    def __init__(self, model: Model, coordinate_unit: str) -> None:
        self._model = model
        self.undeclared: dict[str, str] = {}
        self.counts_as_moles = _is_from_gillespy(model)
        self.moles_by_default = (
            model.getLevel() < 3
            and model.getUnitDefinition("substance") is None
            and not all(species.getSubstanceUnits() for species in model.getListOfSpecies())
        )
        self.seconds = self._of_kind(self._default("time"), (0, 1), "time", "seconds")
        length = self._unit(coordinate_unit or self._default("length"))
        sizes = [self._declared_size(compartment) for compartment in model.getListOfCompartments()]
        sides = [unit[0] ** (1 / unit[1]) for unit in (*sizes, length) if unit and unit[1] > 0]
        self.metres = float(f"{sides[0]:.14g}") if sides and not self.counts_as_moles else None
        self.coordinate = self._in_own_length(length)

    def molecules(self, species: Species) -> float:
        """The number of molecules in one unit of the species' amount."""
        if self.counts_as_moles:
            return 1.0
        name = species.getSubstanceUnits() or self._default("substance")
        return self._of_kind(name, (0, 0), "substance", "molecules")

    def size(self, compartment: libsbml.Compartment, species: Species | None = None) -> float:
        """One unit of a compartment's size, or of that which a species' concentration is per."""
        special = species is not None and self._unit(species.getSpatialSizeUnits())
        unit = special or self._declared_size(compartment)
        if unit is None:
            return self.coordinate ** dimension_of(compartment)
        if unit[1:] not in ((0, 0), (dimension_of(compartment), 0)):
            raise Unsupported(
                f"the unit of the compartment '{compartment.getId()}' does not fit its "
                f"{dimension_of(compartment)} dimensions. Correct one of them."
            )
        return self._in_own_length(unit)

    def diffusion(self, parameter: Parameter) -> float:
        """The factor from a diffusion coefficient's unit to the network's."""
        unit = self._unit(parameter.getUnits())
        if unit is None:
            return self.coordinate**2 / self.seconds
        if unit[1:] != (2, -1):
            raise Unsupported(
                f"the unit of '{parameter.getId()}' is not length^2/time. Correct it."
            )
        return self._in_own_length(unit)

    def at_boundary(self, parameter: Parameter, species: Species, held: bool) -> float:
        """The factor to the network's units for a concentration that is `held`, or for a flux."""
        home = self._model.getCompartment(species.getCompartment())
        unit = self._unit(parameter.getUnits())
        if unit is None or unit[1:] == (0, 0):
            concentration = self.molecules(species) / self.size(home, species)
            return concentration if held else concentration * self.coordinate / self.seconds
        if unit[1:] != ((-dimension_of(home), 0) if held else (1 - dimension_of(home), -1)):
            kind = "concentration" if held else "flux"
            raise Unsupported(f"the unit of '{parameter.getId()}' is not a {kind}. Correct it.")
        return self._in_own_length(unit)

    def declared(self, parameter: Parameter) -> _Unit | None:
        """A parameter's unit, if it has one that is made of amounts, lengths and times."""
        try:
            return None if self.counts_as_moles else self._unit(parameter.getUnits())
        except (Unsupported, ArithmeticError):
            return None

    def _in_own_length(self, unit: _Unit | None) -> float:
        if unit is None or self.metres is None:
            return 1.0
        return float(f"{unit[0] / self.metres ** unit[1]:.14g}")

    def _default(self, quantity: str) -> str:
        if self._model.getLevel() < 3:
            return quantity
        return str(getattr(self._model, f"get{quantity.title()}Units")())

    def _declared_size(self, compartment: libsbml.Compartment) -> _Unit | None:
        return self._unit(
            compartment.getUnits() or self._default(_SIZES[dimension_of(compartment)])
        )

    def _of_kind(self, name: str, powers: tuple[int, int], quantity: str, assumed: str) -> float:
        unit = self._unit(name)
        if unit is None or (unit == _KINDS["dimensionless"] and quantity == "time"):
            self.undeclared[quantity] = assumed
            return 1.0
        if unit[1:] != powers:
            raise Unsupported(f"'{name}' is not a unit of {quantity}. Correct its definition.")
        return unit[0]

    def _unit(self, name: str) -> _Unit | None:
        if not name:
            return None
        definition = self._model.getUnitDefinition(name)
        if definition is None:
            defaults = _LEVEL_2_DEFAULTS if self._model.getLevel() < 3 else {}
            return defaults.get(name) or _kind(name)
        size, length, time = 1.0, 0.0, 0.0
        for unit in definition.getListOfUnits():
            base = _kind(libsbml.UnitKind_toString(unit.getKind()))
            power = unit.getExponentAsDouble()
            scale = unit.getScale() if unit.isSetScale() else 0
            multiplier = unit.getMultiplier() if unit.isSetMultiplier() else 1.0
            size *= abs(multiplier * 10.0**scale * base[0]) ** power
            length, time = length + base[1] * power, time + base[2] * power
        if not 0 < size < math.inf:
            raise Unsupported(f"the unit '{name}' has no finite size. Correct its definition.")
        return size, length, time


def _is_from_gillespy(model: Model) -> bool:
    """GillesPy2, and StochSS through it, write numbers of molecules and call them moles."""
    compartments = [
        (compartment.getId(), compartment.getUnits())
        for compartment in model.getListOfCompartments()
    ]
    return compartments == [("vol", "")] and all(
        species.getSubstanceUnits() == "mole"
        and species.isSetInitialAmount()
        and not 0 < species.getInitialAmount() < _MOST_MOLES
        for species in model.getListOfSpecies()
    )


def _kind(name: str) -> _Unit:
    if name not in _KINDS:
        raise refusal(f"the unit '{name}'", "Use moles or items, metres or litres, and seconds.")
    return _KINDS[name]
