"""What each id of an SBML model stands for, with its rules and initial assignments written out."""

import functools
import math

import libsbml
from libsbml import ASTNode, Model, Parameter, Reaction, Species

from meshrates.formats.interface import Call, Law, Number, Symbol, constant, scaled
from meshrates_adapters.networks.sbml_document import Unsupported, refusal
from meshrates_adapters.networks.sbml_math import MathReader
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_units import SbmlUnits


class Symbols:
    """Turns ids into laws that have the value they have in the file, in the file's units.

    Their symbols are those of a `Network`: concentrations, sizes and coordinates in its units.
    """

    def __init__(self, model: Model, units: SbmlUnits, spatial: SpatialParts) -> None:
        self._model, self._units, self._spatial = model, units, spatial
        self.rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules()}
        self._assignments = {
            assignment.getSymbol(): assignment.getMath()
            for assignment in model.getListOfInitialAssignments()
        }

    def rate(self, reaction: Reaction, reader: MathReader | None = None) -> Law:
        name, law = reaction.getId(), reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise refusal(f"the reaction '{name}', which has no kinetic law,", "Give it one.")
        reader = reader or self._reader(f"the law of reaction '{name}'", at_start=False)
        local = {
            parameter.getId(): functools.partial(
                _named, _stated(parameter), f"{name}_{parameter.getId()}"
            )
            for parameter in (law.getParameter(index) for index in range(law.getNumParameters()))
        }
        return reader.read(law.getMath(), local)

    def value(self, name: str, what: str) -> float:
        """The value of an id that must be the same everywhere and always."""
        return self.constant(self._meaning(name, self._reader(what, at_start=False)), what)

    def formula(self, node: ASTNode, what: str) -> float:
        return self.constant(self._reader(what, at_start=False).read(node), what)

    def constant(self, law: Law, what: str) -> float:
        value = constant(law)
        if value is None:
            raise refusal(f"{what}, which varies,", "Make it a constant.")
        if not math.isfinite(value):
            raise Unsupported(f"{what} is not a finite number. Correct it.")
        return value

    def is_assigned(self, name: str) -> bool:
        return name in self.rules or name in self._assignments

    def size(self, compartment: libsbml.Compartment) -> float | None:
        """A compartment's size in the file's unit, or None if it has no size."""
        name, what = compartment.getId(), f"the size of compartment '{compartment.getId()}'"
        if self.is_assigned(name):
            size = self.constant(self._assigned(name, self._reader(what, at_start=False)), what)
        elif compartment.isSetSize() or self._model.getLevel() == 1:
            size = compartment.getSize()
        else:
            return None
        if size == 0 and self._spatial.present:
            return None  # the geometry decides
        if not 0 < size < math.inf:
            raise Unsupported(f"{what} is {size:g}. Make it positive.")
        return float(size)

    def initial_concentration(self, species: Species) -> Law:
        """A species' concentration at the start, in the network's units."""
        reader = self._reader(f"the initial value of '{species.getId()}'", at_start=True)
        return self._concentration_at_start(species, reader)

    def _reader(self, what: str, at_start: bool) -> MathReader:
        return MathReader(self._model, what, self._meaning, at_start)

    def _assigned(self, name: str, reader: MathReader) -> Law:
        if name in self.rules:
            return reader.read(self.rules[name])
        at_start, reader.at_start = reader.at_start, True
        law = reader.read(self._assignments[name])
        reader.at_start = at_start
        return law

    def _meaning(self, name: str, reader: MathReader) -> Law:
        model = self._model
        if (compartment := model.getCompartment(name)) is not None:
            size = self.size(compartment)
            unit = self._units.size(compartment)
            return scaled(Symbol(name), 1 / unit) if size is None else Number(size, name)
        if (species := model.getSpecies(name)) is not None and name not in self.rules:
            start = reader.at_start
            concentration = self._concentration_at_start(species, reader) if start else Symbol(name)
            return self._as_in_file(species, concentration)
        if self.is_assigned(name):
            law = self._assigned(name, reader)
            return law if (value := constant(law)) is None else _named(value, name)
        if (parameter := model.getParameter(name)) is not None:
            if axis := self._spatial.coordinate(parameter):
                return scaled(Symbol(axis), 1 / self._units.coordinate)
            if self._spatial.load_image(parameter, self._units.coordinate):
                return Symbol(name)
            return _named(_stated(parameter), name)
        if (reaction := model.getReaction(name)) is not None:
            return self.rate(reaction, reader)
        if (reference := model.getSpeciesReference(name)) is not None:
            return _named(reference.getStoichiometry(), name)
        raise Unsupported(f"{reader.what} uses '{name}', which is not defined. Define it.")

    def compartment_of(self, species: Species) -> libsbml.Compartment:
        compartment = self._model.getCompartment(species.getCompartment())
        if compartment is None:
            raise Unsupported(f"the compartment of '{species.getId()}' is not defined. Define it.")
        return compartment

    def _is_amount(self, species: Species) -> bool:
        pointlike = self.compartment_of(species).getSpatialDimensionsAsDouble() == 0
        return bool(species.getHasOnlySubstanceUnits() or pointlike)

    def _as_in_file(self, species: Species, concentration: Law) -> Law:
        compartment, molecules = self.compartment_of(species), self._units.molecules(species)
        if self._is_amount(species):
            return scaled(Call("*", (concentration, Symbol(compartment.getId()))), 1 / molecules)
        return scaled(concentration, self._units.size(compartment, species) / molecules)

    def _concentration_at_start(self, species: Species, reader: MathReader) -> Law:
        name, compartment = species.getId(), self.compartment_of(species)
        if self.is_assigned(name):
            value, is_amount = self._assigned(name, reader), self._is_amount(species)
        elif species.isSetInitialAmount():
            value, is_amount = Number(species.getInitialAmount()), True
        elif species.isSetInitialConcentration():
            value, is_amount = Number(species.getInitialConcentration()), False
        else:
            raise Unsupported(f"the species '{name}' has no initial value. Give it one.")
        molecules = self._units.molecules(species)
        if is_amount:
            return Call("/", (scaled(value, molecules), Symbol(compartment.getId())))
        return scaled(value, molecules / self._units.size(compartment, species))


def _stated(parameter: Parameter) -> float:
    return float(parameter.getValue()) if parameter.isSetValue() else math.nan


def _named(value: float, name: str) -> Number:
    if not math.isfinite(value):
        raise Unsupported(f"the parameter '{name}' has no finite value. Give it one.")
    return Number(value, name)
