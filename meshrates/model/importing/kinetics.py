"""Recognising mass action in an imported law, however it was written."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from meshrates.model import law as laws
from meshrates.model.law import Call, Law, Number, Symbol

# The coefficient of each product of species. A product is its factors' names, sorted.
Polynomial: TypeAlias = dict[tuple[str, ...], float]

_MAX_ORDER, _MAX_TERMS = 8, 64  # expansion grows exponentially, and mass action is far smaller
_FACTOR_ROUNDING = 1e-14  # of a product of a few unit factors
_TERM_ROUNDING = 1e-12  # of the coefficients of an expanded polynomial


@dataclass(frozen=True)
class MassAction:
    """rate * prod c^order. If it is `discrete`, the law had x (x - 1) ... in place of x^order."""

    rate: float
    orders: Mapping[str, int]
    discrete: bool


def constant(law: Law) -> float | None:
    """The value of a law that depends on nothing."""
    return float(laws.evaluate(law, {})) if laws.is_constant(law) else None


def scaled(law: Law, factor: float) -> Law:
    """factor * law, unless the factor is 1 but for rounding."""
    if math.isclose(factor, 1, rel_tol=_FACTOR_ROUNDING):
        return law
    return Call("*", (Number(factor), law))


def factors_of(law: Law) -> tuple[list[Law], list[Law]]:
    """Those that multiply, and those that divide."""
    if not (isinstance(law, Call) and law.function in ("*", "/")):
        return [law], []
    (above, below), second = map(factors_of, law.arguments)
    more_above, more_below = second if law.function == "*" else second[::-1]
    return above + more_above, below + more_below


def quotient(above: list[Law], below: list[Law]) -> Law:
    return laws.combine("/", laws.combine("*", *above or [Number(1.0)]), *below)


def separated(law: Law) -> tuple[Law, Law | None]:
    """The law without its factors in position and time alone, and their product if it has any."""
    sides = factors_of(law)
    varying = [[f for f in side if not (laws.symbols(f) or laws.is_constant(f))] for side in sides]
    if not any(varying):
        return law, None
    rest = [[f for f in side if laws.symbols(f) or laws.is_constant(f)] for side in sides]
    return quotient(*rest), quotient(*varying)


def mass_action(law: Law, steps: Mapping[str, float]) -> MassAction | None:
    """`steps` holds the concentration of one molecule of each species, as the law counts them."""
    terms = _expand(law)
    if terms is None:
        return None
    leading = max(terms, key=len, default=())
    rate, orders = terms.get(leading, 0.0), Counter(leading)
    if not 0 <= rate < math.inf:
        return None
    if len(terms) <= 1:
        return MassAction(rate, orders, discrete=False)
    falling: Polynomial = {(): rate}
    for name, order in orders.items():
        for taken in range(order):
            falling = _product(falling, {(name,): 1.0, (): -taken * steps[name]})
    alike = falling.keys() == terms.keys() and all(
        math.isclose(falling[key], terms[key], rel_tol=_TERM_ROUNDING) for key in terms
    )
    return MassAction(rate, orders, discrete=True) if alike else None


def _expand(law: Law) -> Polynomial | None:
    if isinstance(law, Symbol):
        return {(law.name,): 1.0}
    if (value := constant(law)) is not None:
        return _sum({}, {(): value}, 1)
    if not isinstance(law, Call):
        return None
    left = _expand(law.arguments[0])
    right = _expand(law.arguments[1]) if len(law.arguments) == 2 else {}
    if left is None or right is None:
        return None
    terms = _apply(law.function, left, right)
    small = terms is not None and len(terms) <= _MAX_TERMS
    return terms if small and all(len(key) <= _MAX_ORDER for key in terms or ()) else None


def _apply(function: str, left: Polynomial, right: Polynomial) -> Polynomial | None:
    if function in ("+", "-"):
        return _sum(left, right, 1 if function == "+" else -1)
    if function == "neg":
        return _sum({}, left, -1)
    if function == "*":
        return _product(left, right)
    if list(right) != [()]:
        return None
    if function == "/":
        return {key: value / right[()] for key, value in left.items()}
    if function != "^" or right[()] not in range(1, _MAX_ORDER + 1) or len(left) > 1:
        return None
    power = left
    for _ in range(int(right[()]) - 1):
        power = _product(power, left)
    return power


def _sum(left: Polynomial, right: Polynomial, sign: int) -> Polynomial:
    total = {key: left.get(key, 0.0) + sign * right.get(key, 0.0) for key in left | right}
    return {key: value for key, value in total.items() if value}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for first, a in left.items():
        for second, b in right.items():
            total[tuple(sorted(first + second))] += a * b
    return {key: value for key, value in total.items() if value}
