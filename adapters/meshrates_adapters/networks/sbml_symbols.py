"""What each id of an SBML model stands for, with its rules and initial assignments written out."""

import functools
import math

import libsbml
from libsbml import ASTNode, Model, Parameter, Reaction, Species

from meshrates.formats.interface import Call, Law, Number, Steps, Symbol, constant, laws, scaled
from meshrates_adapters.networks.sbml_document import Unsupported, refusal
from meshrates_adapters.networks.sbml_events import Schedule, event_name, events_by_target
from meshrates_adapters.networks.sbml_math import MathReader
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_time import COMPARISONS, TIME, stepped, steps_of
from meshrates_adapters.networks.sbml_units import SbmlUnits

_TIE = 1e-12  # what dividing a count by a volume, and converting its unit, may leave of an equality


class Symbols:
    """Turns ids into laws that have the value they have in the file, in the file's units.

    Their symbols are those of a `Network`: concentrations, sizes and coordinates in its units.
    `timed` are the ids that events set, and `used` those of them that a formula needed.
    """

    def __init__(self, model: Model, units: SbmlUnits, spatial: SpatialParts) -> None:
        self._model, self._units, self._spatial = model, units, spatial
        rules = list(model.getListOfRules())
        self.rules = {rule.getVariable(): rule.getMath() for rule in rules if not rule.isRate()}
        self.rate_rules = {rule.getVariable(): rule.getMath() for rule in rules if rule.isRate()}
        self.timed = events_by_target(model)
        self.used: set[str] = set()
        self._courses: dict[str, Law] = {}
        self._assignments = {
            assignment.getSymbol(): assignment.getMath()
            for assignment in model.getListOfInitialAssignments()
        }

    def rate(self, reaction: Reaction) -> Law:
        reader = self._reader(f"the law of reaction '{reaction.getId()}'", at_start=False)
        return self._in_time(self._rate(reaction, reader), reader.what)

    def rate_of_change(self, species: Species) -> Law:
        """What its rate rule adds to its amount, in the file's units."""
        name, home = species.getId(), self.compartment_of(species)
        reader = self._reader(f"the rate rule for '{name}'", at_start=False)
        law = self._in_time(reader.read(self.rate_rules[name]), reader.what)
        size = scaled(Symbol(home.getId()), 1 / self._units.size(home, species))
        return law if self._is_amount(species) else Call("*", (size, law))

    def course(self, name: str, what: str) -> Law:
        """The value of an id, which may vary as a law may."""
        return self._in_time(self._meaning(name, self._reader(what, at_start=False)), what)

    def _in_time(self, law: Law, what: str) -> Law:
        """The law with all that steps as `Steps`, in seconds."""
        names = laws.symbols(law)
        law = stepped(laws.substitute(law, {n: self._course(n) for n in names if n in self.timed}))
        for name in laws.symbols(law):
            if name == TIME:
                raise refusal(
                    f"{what}, which depends on time other than by steps at given times,",
                    "Write it with piecewise and constants.",
                )
            if name in self._spatial.images:
                raise refusal(f"{what}, which depends on the sampled field '{name}',")
            if name in self.rate_rules and self._model.getSpecies(name) is None:
                raise refusal(
                    f"the rate rule for '{name}', which is no species,", "Make it a species."
                )
        return laws.with_leaves(_with_ties(law), self._in_seconds)

    def _in_seconds(self, leaf: Law) -> Law:
        if not isinstance(leaf, Steps):
            return leaf
        times = [time * self._units.seconds for time in leaf.times]
        return steps_of(leaf.name, dict(zip(times, leaf.values, strict=True)))

    def _course(self, name: str) -> Law:
        def read(node: ASTNode, what: str) -> Law:
            return self._reader(what, at_start=False).read(node)

        if name not in self._courses:
            schedule = Schedule(name, self.timed, read, self._before_events)
            self._courses[name] = schedule.course()
            self.used.update(schedule.names)
        return self._courses[name]

    def _before_events(self, name: str) -> float:
        what = f"the initial value of '{name}', which {event_name(self.timed[name][0])} sets"
        sizes: dict[str, Law] = {
            compartment.getId(): Number(size * self._units.size(compartment))
            for compartment in self._model.getListOfCompartments()
            if (size := self.size(compartment)) is not None
        }
        law = self._meaning(name, self._reader(what, at_start=True))
        return self.constant(laws.substitute(law, sizes), what)

    def _rate(self, reaction: Reaction, reader: MathReader) -> Law:
        name, law = reaction.getId(), reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise refusal(f"the reaction '{name}', which has no kinetic law,", "Give it one.")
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
        varies = name in self.timed or (name in self.rate_rules and not model.getSpecies(name))
        if varies and not reader.at_start:
            return Symbol(name)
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
            return self._rate(reaction, reader)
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


def _with_ties(law: Law) -> Law:
    """Comparisons that hold at a threshold as they are written, whatever the rounding."""
    if not isinstance(law, Call) or not laws.symbols(law):
        return law
    arguments = tuple(map(_with_ties, law.arguments))
    if law.function not in COMPARISONS:
        return Call(law.function, arguments)
    size: Law = next(filter(laws.is_constant, arguments), arguments[1])
    excess, margin = Call("-", arguments), scaled(Call("abs", (size,)), _TIE)
    if law.function == "<":
        return Call("<", (excess, Call("neg", (margin,))))
    return Call("<=", (excess if law.function == "<=" else Call("abs", (excess,)), margin))


def _stated(parameter: Parameter) -> float:
    return float(parameter.getValue()) if parameter.isSetValue() else math.nan


def _named(value: float, name: str) -> Number:
    if not math.isfinite(value):
        raise Unsupported(f"the parameter '{name}' has no finite value. Give it one.")
    return Number(value, name)
