"""The names in a formula: the model's own come first, and then the coordinates and pi."""

import math
import re
from collections.abc import Collection

from meshrates.model import law as laws
from meshrates.model.law import AXES, Field, Law, Number, Steps
from meshrates.model.planning.dimensions import DimensionCheck
from meshrates.model.syntax.parsing import NAME, parse_law, plain_text
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import Dimension, Units, stepping_refused
from meshrates.support.errors import InputError, suggestion

_WORDS: dict[str, Law] = {axis: Field(axis) for axis in AXES} | {"pi": Number(math.pi)}


def read_formula(text: str, units: Units, place: Place, species: Collection[str] = ()) -> Law:
    """The tree of a formula, in which only the `species` are left as symbols."""
    words = {word: meaning for word, meaning in _WORDS.items() if word not in species}
    law = laws.substitute(parse_law(text, place), {**words, **units.names})
    for name in laws.symbols(law):
        if name not in species:
            advice = suggestion(name, [*species, *units.names, *words])
            if name in ("t", "time"):
                advice = (
                    "A formula cannot depend on time itself. Use a parameter that steps: "
                    "{ from = [0, 5], value = [0, 1] }."
                )
            kinds = "species or parameter" if species else "parameter or coordinate"
            raise place.error(f"unknown {kinds} '{name}'. {advice}")
    return law


def read_condition(text: str, units: Units, place: Place) -> Law:
    """A statement about position, such as "x < 0"."""
    condition = without_steps(read_formula(text, units, place), place)
    if not laws.is_condition(condition):
        raise place.error(f"'{text}' is not true or false. Write a comparison, such as x < 0.")
    DimensionCheck({}, units, place, "condition").require(condition, Dimension(), "here")
    return condition


def is_formula(quantity: object, units: Units, place: Place) -> bool:
    """Whether a text is meant as a formula. One that can be read as a quantity is not."""
    if not isinstance(quantity, str) or units.steps_named(quantity):
        return False
    try:
        units.convert(quantity, place)
    except InputError:
        # The x of "2 x 10^3 nM" is no coordinate.
        text = re.sub(r"x\s*10\^", "", plain_text(quantity))
        known = {*units.names, *_WORDS, *laws.OPERATIONS} - {"min"}  # which is also a unit
        return not known.isdisjoint(re.findall(NAME, text))
    return False


def read_amount(
    quantity: object, expected: Dimension, what: str, units: Units, place: Place
) -> Law:
    """A quantity, or a formula in parameters and position. `what` names it in errors."""
    if not is_formula(quantity, units, place):
        return units.number_or_steps(quantity, expected, what, place)
    law = read_formula(str(quantity), units, place)
    DimensionCheck({}, units, place, "formula").require(law, expected, f"as {what}")
    if laws.is_constant(law):
        return Number(units.number(float(laws.evaluate(law, {})), expected, what, place))
    return law


def without_steps(law: Law, place: Place) -> Law:
    for node in laws.nodes(law):
        if isinstance(node, Steps):
            raise stepping_refused(node.name, place)
    return law
