"""Rate laws as trees. A law is data: it is walked, and never evaluated as code."""

import bisect
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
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
class Field:
    """A number for each voxel: one of the `AXES` of its vertex, or the speed of the named wall."""

    name: str


@dataclass(frozen=True)
class Steps:
    """A parameter that is `values[i]` from `times[i]` until the next time. `unit` as in `Number`.

    The times rise, and the first value also holds before the first of them.
    """

    name: str
    times: tuple[float, ...]
    values: tuple[float, ...]
    unit: tuple[float, float, float] | None = None

    def at(self, time: float) -> float:
        """The value at that time. At a step it is the new one."""
        return self.values[max(bisect.bisect_right(self.times, time) - 1, 0)]


@dataclass(frozen=True)
class Call:
    """One of `FUNCTIONS` or `CONDITIONS`, applied to its arguments."""

    function: str
    arguments: tuple["Law", ...]


Law: TypeAlias = Number | Symbol | Field | Steps | Call

AXES = ("x", "y", "z")
_LONGEST_CHAIN = 50  # terms: a longer one is joined in pairs, since trees are walked by recursion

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
# True is 1 and false is 0. piecewise(a, condition, b) is a where the condition holds, else b.
CONDITIONS: Mapping[str, tuple[int, Callable[..., Any]]] = {
    "<": (2, np.less),
    "<=": (2, np.less_equal),
    "==": (2, np.equal),
    "and": (2, np.logical_and),
    "or": (2, np.logical_or),
    "not": (1, np.logical_not),
    "piecewise": (3, lambda chosen, condition, other: np.where(condition, chosen, other)),
}
OPERATIONS = {**FUNCTIONS, **CONDITIONS}

# Each associative operation, and the one that undoes it.
_INVERSES = {"+": "-", "*": "/", "min": None, "max": None, "and": None, "or": None}


def combine(function: str, *terms: Law) -> Law:
    """A two-argument function applied from the left to any number of terms."""
    if len(terms) > _LONGEST_CHAIN and function in _INVERSES:
        return in_pairs([function] * (len(terms) - 1), terms)
    return functools.reduce(lambda left, right: Call(function, (left, right)), terms)


def in_pairs(operators: Sequence[str], terms: Sequence[Law]) -> Law:
    """A chain such as a - b + c - d as the shallow tree (a - b) + (c - d)."""
    if not operators:
        return terms[0]
    middle = len(operators) // 2
    operator, rest = operators[middle], operators[middle + 1 :]
    if operator not in _INVERSES:  # a - b + c is a - (b - c)
        undone = next(name for name, inverse in _INVERSES.items() if inverse == operator)
        rest = [undone if later == operator else operator for later in rest]
    left = in_pairs(operators[:middle], terms[: middle + 1])
    return Call(operator, (left, in_pairs(rest, terms[middle + 1 :])))


def is_condition(law: Law) -> bool:
    """Whether the law is true or false, rather than a number."""
    return isinstance(law, Call) and law.function in CONDITIONS and law.function != "piecewise"


def nodes(law: Law) -> Iterator[Law]:
    """Every node of the tree, arguments before the call that takes them."""
    if isinstance(law, Call):
        for argument in law.arguments:
            yield from nodes(argument)
    yield law


def symbols(law: Law) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in nodes(law) if isinstance(node, Symbol)))


def is_constant(law: Law) -> bool:
    """Whether the law depends on no species, position or time."""
    return all(isinstance(node, Number | Call) for node in nodes(law))


def with_leaves(law: Law, replacement: Callable[[Law], Law]) -> Law:
    """The same calls, with every other node replaced."""
    if isinstance(law, Call):
        return Call(law.function, tuple(with_leaves(term, replacement) for term in law.arguments))
    return replacement(law)


def substitute(law: Law, replacements: Mapping[str, Law]) -> Law:
    return with_leaves(
        law, lambda leaf: replacements.get(leaf.name, leaf) if isinstance(leaf, Symbol) else leaf
    )


def at_time(law: Law, time: float) -> Law:
    """The law with each of its `Steps` as the `Number` that it is at that time."""
    return with_leaves(
        law,
        lambda leaf: (
            Number(leaf.at(time), leaf.name, leaf.unit) if isinstance(leaf, Steps) else leaf
        ),
    )


def evaluate(
    law: Law, values: Mapping[str, Floats], fields: Mapping[str, Floats] | None = None
) -> Floats:
    """The law's value, given those of its symbols and fields. `at_time` first removes `Steps`."""
    if isinstance(law, Number):
        return np.asarray(law.value, dtype=np.float64)
    if isinstance(law, Symbol):
        return values[law.name]
    if isinstance(law, Field):
        return (fields or {})[law.name]
    if isinstance(law, Steps):
        raise TypeError(f"{law.name} has no value without a time")
    arguments = [evaluate(argument, values, fields) for argument in law.arguments]
    with np.errstate(all="ignore"):
        return np.asarray(OPERATIONS[law.function][1](*arguments), dtype=np.float64)


def to_json(law: Law) -> dict[str, Any]:
    if isinstance(law, Symbol | Field):
        return {"species" if isinstance(law, Symbol) else "field": law.name}
    if isinstance(law, Call):
        return {"function": law.function, "arguments": [to_json(term) for term in law.arguments]}
    labels = {"name": law.name, "unit": None if law.unit is None else list(law.unit)}
    if isinstance(law, Steps):
        return {"from": list(law.times), "value": list(law.values), **labels}
    return {"number": law.value, **labels}


def from_json(node: Mapping[str, Any]) -> Law:
    if "number" in node:
        name = None if node["name"] is None else str(node["name"])
        return Number(float(node["number"]), name, _unit(node["unit"]))
    if "from" in node:
        times, values = (tuple(map(float, node[key])) for key in ("from", "value"))
        return Steps(str(node["name"]), times, values, _unit(node["unit"]))
    if "species" in node:
        return Symbol(str(node["species"]))
    if "field" in node:
        return Field(str(node["field"]))
    function, arguments = node["function"], tuple(map(from_json, node["arguments"]))
    if function not in OPERATIONS or OPERATIONS[function][0] != len(arguments):
        raise InputError(f"a rate law uses the unknown function {function!r}")
    return Call(function, arguments)


def _unit(powers: Sequence[float] | None) -> tuple[float, float, float] | None:
    if powers is None:
        return None
    molecules, length, time = map(float, powers)
    return molecules, length, time


_PRECEDENCE = {"or": 1, "and": 2, "<": 3, "<=": 3, "==": 3, "+": 4, "-": 4, "*": 5, "/": 5, "^": 6}


def to_text(law: Law, context: int = 0) -> str:
    """The law as a model file spells it, in brackets if it binds less than its `context`."""
    if isinstance(law, Symbol | Field | Steps):
        return law.name
    if isinstance(law, Number):
        text, binding = law.name or f"{law.value:.6g}", 0 if law.value < 0 and not law.name else 9
    elif law.function == "neg":
        text, binding = f"-{to_text(law.arguments[0], _PRECEDENCE['*'])}", 0
    elif law.function == "not":
        text, binding = f"not ({to_text(law.arguments[0])})", _PRECEDENCE["and"]
    elif law.function in _PRECEDENCE:
        binding, (left, right) = _PRECEDENCE[law.function], law.arguments
        sign = "^" if law.function == "^" else f" {law.function} "
        chains = law.function not in ("^", "<", "<=", "==")
        text = to_text(left, binding + (not chains)) + sign + to_text(right, binding + 1)
    else:
        text, binding = f"{law.function}({', '.join(map(to_text, law.arguments))})", 9
    return f"({text})" if binding < context else text
