"""The ids, units and parameters of an SBML model, each declared when it is first needed."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from meshrates.formats.interface import Call, Element, Law, LengthUnit, Number, Symbol, laws
from meshrates_adapters.identifiers import Identifiers
from meshrates_adapters.sbml.elements import add, part_of
from meshrates_adapters.sbml.mathml import add_math, add_trigger

_ROUNDING = 1e-14  # a unit this close to a power of ten is written as one

Powers: TypeAlias = tuple[float, float, float]  # of molecules, length and time

# Valid ids that mean something else once a tool has turned MathML into a formula.
_VARIABLES = ("x", "y", "z", "t", "vol", "EmptySet")
_FUNCTIONS = (
    "log",
    "pow",
    "power",
    "root",
    "ceiling",
    "piecewise",
    "delay",
    "lambda",
    *laws.FUNCTIONS,
)
_CONSTANTS = ("time", "pi", "avogadro", "exponentiale", "true", "false", "inf", "infinity", "nan")


def sbml_ids(taken: Iterable[str] = ()) -> Identifiers:
    """Constants are read in any case: Spatial Model Editor would take phosphate, Pi, for 3.14."""
    return Identifiers([*_VARIABLES, *_FUNCTIONS, *taken], in_any_case=[*_CONSTANTS, "notanumber"])


class Quantities:
    def __init__(self, model: Element, length: LengthUnit | None, ids: Identifiers) -> None:
        self.model = model
        self.ids = ids
        self._length = length
        self._unit_ids = Identifiers()
        self._units: dict[Powers, str] = {
            (0, 0, 0): "dimensionless",
            (1, 0, 0): "item",
            (0, 0, 1): "second",
        }
        self._constants: dict[tuple[str, float, Powers | None], Symbol] = {}
        defaults = {
            "substance": (1, 0, 0),
            "extent": (1, 0, 0),
            "time": (0, 0, 1),
            "length": (0, 1, 0),
            "area": (0, 2, 0),
            "volume": (0, 3, 0),
        }
        for quantity, powers in defaults.items():
            if unit := self.unit(powers):
                model.set(f"{quantity}Units", unit)

    def unit(self, powers: Powers | None) -> str | None:
        """The id of a unit; None if it is unknown, as any length of a bare mesh is."""
        if powers is None or (powers[1] and self._length is None):
            return None
        if powers not in self._units:
            self._units[powers] = self._define_unit(powers)
        return self._units[powers]

    def parameter(
        self, stem: str, value: float, powers: Powers | None, name: str, *, constant: bool = True
    ) -> Element:
        return add(
            part_of(self.model, "listOfParameters"),
            "parameter",
            id=self.ids.claim(stem),
            name=name,
            value=float(value),
            units=self.unit(powers),
            constant=constant,
        )

    def constant(self, stem: str, value: float, powers: Powers | None, name: str = "") -> Symbol:
        """A parameter that laws share."""
        key = (stem, value, powers)
        if key not in self._constants:
            element = self.parameter(stem, value, powers, name or stem)
            self._constants[key] = Symbol(element.get("id"))
        return self._constants[key]

    def variable(self, stem: str, law: Law, powers: Powers | None) -> Element:
        """A parameter that a rule keeps equal to the law."""
        element = self.parameter(stem, 0.0, powers, stem, constant=False)
        del element.attrib["value"]
        rules = part_of(self.model, "listOfRules")
        add_math(add(rules, "assignmentRule", variable=element.get("id")), law)
        return element

    def stepping(self, stem: str, first: float, powers: Powers | None, name: str) -> Symbol:
        """A parameter for events to set."""
        return Symbol(self.parameter(stem, first, powers, name, constant=False).get("id"))

    def event(self, stem: str, time: float, values: Mapping[Symbol, float]) -> None:
        name, events = self.ids.claim(stem), part_of(self.model, "listOfEvents")
        event = add(events, "event", id=name, name=name, useValuesFromTriggerTime=True)
        add_trigger(add(event, "trigger", initialValue=False, persistent=True), time)
        assignments = add(event, "listOfEventAssignments")
        for symbol, value in values.items():
            add_math(add(assignments, "eventAssignment", variable=symbol.name), Number(value))

    def _define_unit(self, powers: Powers) -> str:
        length = self._length or LengthUnit("m", 1.0)
        scale = round(math.log10(length.metres))
        decimal = math.isclose(length.metres, 10.0**scale, rel_tol=_ROUNDING)
        bases = (
            ("item", "item", 0, 1.0),
            (length.name, "metre", *((scale, 1.0) if decimal else (0, length.metres))),
            ("s", "second", 0, 1.0),
        )
        used = [(power, *base) for power, base in zip(powers, bases, strict=True) if power]
        words = [
            f"{'per_' if power < 0 else ''}{word}{'' if abs(power) == 1 else f'{abs(power):g}'}"
            for power, word, *_ in used
        ]
        # The prefix keeps the id apart from the built-in units, which cannot be redefined.
        identifier = self._unit_ids.claim("_".join(["unit", *words]))
        definitions = part_of(self.model, "listOfUnitDefinitions")
        units = add(add(definitions, "unitDefinition", id=identifier), "listOfUnits")
        for power, _, kind, decades, multiplier in used:
            add(
                units,
                "unit",
                kind=kind,
                exponent=float(power),
                scale=decades,
                multiplier=multiplier,
            )
        return identifier


def rewritten(law: Law, rule: Callable[[Law], Law]) -> Law:
    """The law with `rule` applied once to each node, arguments first."""
    if isinstance(law, Call):
        law = Call(law.function, tuple(rewritten(term, rule) for term in law.arguments))
    return rule(law)
