"""Splitting a net rate into a forward and a backward rate, neither of which is ever negative."""

from collections.abc import Mapping
from typing import TypeAlias

from meshrates.model import law as laws
from meshrates.model.importing.kinetics import constant, factors_of, mass_action, quotient
from meshrates.model.law import Call, Field, Law, Number, Steps, Symbol, combine

# The terms that are added, and those that are subtracted.
_Terms: TypeAlias = tuple[list[Law], list[Law]]

_MAX_TERMS = 32  # multiplying out sums grows exponentially
_NEVER_NEGATIVE = ("abs", "exp", "sqrt", "<", "<=", "==", "and", "or", "not")
_KEEP_THE_SIGN = ("^", "min", "max", "tanh", "floor", "ceil", "piecewise")


def split(law: Law, steps: Mapping[str, float]) -> tuple[Law, Law | None] | None:
    """(forward, back), with law = forward - back. None if the law's form does not show them."""
    terms = _terms(law, steps)
    if terms is None:
        return None
    added, subtracted = terms
    if not subtracted:
        return law, None
    return combine("+", *added or [Number(0.0)]), combine("+", *subtracted)


def _terms(law: Law, steps: Mapping[str, float]) -> _Terms | None:
    if not laws.symbols(law):
        return _coefficient(law)
    # The minus sign in k x (x - 1) is no backward reaction.
    if not isinstance(law, Call) or law.function in _NEVER_NEGATIVE or mass_action(law, steps):
        return [law], []
    found = [_terms(argument, steps) for argument in law.arguments]
    parts = [part for part in found if part is not None]
    if law.function == "^" and (constant(law.arguments[1]) or 1) % 2 == 0:
        return [law], []
    if law.function == "^" and found[0] is not None and not found[0][1]:
        return [law], []
    if law.function == "max" and any(not part[1] for part in parts):
        return [law], []
    if len(parts) < len(found):
        return None
    if not any(part[1] for part in parts) and law.function in ("+", "*", "/", *_KEEP_THE_SIGN):
        return [law], []
    terms = _combined(law, parts[0], parts[-1])
    return terms if terms and len(terms[0] + terms[1]) <= _MAX_TERMS else None


def _coefficient(law: Law) -> _Terms | None:
    """A law without species. One in position is taken as positive, and checked on the mesh."""
    if any(isinstance(node, Field) for node in laws.nodes(law)):
        return [law], []
    times = {time for node in laws.nodes(law) if isinstance(node, Steps) for time in node.times}
    values = [float(laws.evaluate(laws.at_time(law, time), {})) for time in times or [0.0]]
    if min(values) < 0:
        return None if max(values) > 0 else ([], [Call("neg", (law,))])
    return [law] if any(values) else [], []


def _combined(law: Call, left: _Terms, right: _Terms) -> _Terms | None:
    def products(first: list[Law], second: list[Law]) -> list[Law]:
        return [_cancelled(Call(law.function, (a, b))) for a in first for b in second]

    if law.function == "neg":
        return left[1], left[0]
    if law.function == "+":
        return left[0] + right[0], left[1] + right[1]
    if law.function == "-":
        return left[0] + right[1], left[1] + right[0]
    if law.function == "*":
        return (
            products(left[0], right[0]) + products(left[1], right[1]),
            products(left[0], right[1]) + products(left[1], right[0]),
        )
    if law.function == "/" and not right[1]:
        return products(left[0], [law.arguments[1]]), products(left[1], [law.arguments[1]])
    return None


def _cancelled(law: Law) -> Law:
    """S (P / S) as P. Laws of the form S (1 - P / (S K)) would give 0 / 0 where S runs out."""
    above, below = factors_of(law)
    for factor in list(below):
        if isinstance(factor, Symbol) and factor in above:
            above.remove(factor)
            below.remove(factor)
    return quotient(above, below)
