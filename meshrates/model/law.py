"""Rate laws as trees. A law is data: it is walked, and never evaluated as code."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError


@dataclass(frozen=True)
class Number:
    """A constant in the model's units.

    It has a `name` if it is a parameter. `unit` holds the powers of molecules, length and time,
    where they are known.
    """

    value: float
    name: str | None = None
    unit: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Symbol:
    """A name. In a discrete model it is always the concentration of that species."""

    name: str


@dataclass(frozen=True)
class Call:
    """One of `FUNCTIONS`, applied to its arguments."""

    function: str
    arguments: tuple["Law", ...]


Law: TypeAlias = Number | Symbol | Call

# Each function's number of arguments, and its meaning.
FUNCTIONS: Mapping[str, tuple[int, Callable[..., Any]]] = {
    "+": (2, np.add),
    "-": (2, np.subtract),
    "*": (2, np.multiply),
    "/": (2, np.divide),
    "^": (2, np.power),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "neg": (1, np.negative),
    "abs": (1, np.abs),
    "sqrt": (1, np.sqrt),
    "exp": (1, np.exp),
    "ln": (1, np.log),
    "log10": (1, np.log10),
    "sin": (1, np.sin),
    "cos": (1, np.cos),
    "tanh": (1, np.tanh),
    "floor": (1, np.floor),
    "ceil": (1, np.ceil),
}


def combine(function: str, *terms: Law) -> Law:
    """A two-argument function applied from the left to any number of terms."""
    return functools.reduce(lambda left, right: Call(function, (left, right)), terms)


def nodes(law: Law) -> Iterator[Law]:
    """Every node of the tree, arguments before the call that takes them."""
    if isinstance(law, Call):
        for argument in law.arguments:
            yield from nodes(argument)
    yield law


def symbols(law: Law) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in nodes(law) if isinstance(node, Symbol)))


def substitute(law: Law, replacements: Mapping[str, Law]) -> Law:
    if isinstance(law, Call):
        return Call(law.function, tuple(substitute(term, replacements) for term in law.arguments))
    return replacements.get(law.name, law) if isinstance(law, Symbol) else law


def evaluate(law: Law, values: Mapping[str, Floats]) -> Floats:
    if isinstance(law, Number):
        return np.asarray(law.value, dtype=np.float64)
    if isinstance(law, Symbol):
        return values[law.name]
    arguments = [evaluate(argument, values) for argument in law.arguments]
    with np.errstate(all="ignore"):
        return np.asarray(FUNCTIONS[law.function][1](*arguments), dtype=np.float64)


def to_json(law: Law) -> dict[str, Any]:
    if isinstance(law, Number):
        unit = None if law.unit is None else list(law.unit)
        return {"number": law.value, "name": law.name, "unit": unit}
    if isinstance(law, Symbol):
        return {"species": law.name}
    return {"function": law.function, "arguments": [to_json(term) for term in law.arguments]}


def from_json(node: Mapping[str, Any]) -> Law:
    if "number" in node:
        name = None if node["name"] is None else str(node["name"])
        if node["unit"] is None:
            return Number(float(node["number"]), name)
        molecules, length, time = map(float, node["unit"])
        return Number(float(node["number"]), name, (molecules, length, time))
    if "species" in node:
        return Symbol(str(node["species"]))
    function, arguments = node["function"], tuple(map(from_json, node["arguments"]))
    if function not in FUNCTIONS or FUNCTIONS[function][0] != len(arguments):
        raise InputError(f"a rate law uses the unknown function {function!r}")
    return Call(function, arguments)


_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}


def to_text(law: Law, context: int = 0) -> str:
    """The law as a model file spells it, in brackets if it binds less than its `context`."""
    if isinstance(law, Symbol):
        return law.name
    if isinstance(law, Number):
        text, binding = law.name or f"{law.value:.6g}", 0 if law.value < 0 and not law.name else 9
    elif law.function == "neg":
        text, binding = f"-{to_text(law.arguments[0], 2)}", 0
    elif law.function in _PRECEDENCE:
        binding, (left, right) = _PRECEDENCE[law.function], law.arguments
        sign = "^" if law.function == "^" else f" {law.function} "
        text = to_text(left, binding + (sign == "^")) + sign + to_text(right, binding + 1)
    else:
        text, binding = f"{law.function}({', '.join(map(to_text, law.arguments))})", 9
    return f"({text})" if binding < context else text
