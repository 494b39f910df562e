"""The two small languages of a model: rate laws and reaction equations."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from meshrates.model.law import FUNCTIONS, Call, Law, Number, Symbol, combine
from meshrates.model.syntax.place import Place
from meshrates.support.errors import InputError, suggestion

NAME = r"[^\W\d]\w*"
MAX_COUNT = 2**31 - 1  # simulators count in 32-bit integers
MAX_LAW_DEPTH = 100  # trees are walked by recursion, here and in every format

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
    | dict.fromkeys("→⟶", "->")
    | dict.fromkeys("↔⇌⇄⟷", "<->")
    | {"∅": "0", "\N{ZERO WIDTH SPACE}": ""}
)
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|\S")
_CALLABLE = {name: name for name in FUNCTIONS if name[0].isalpha() and name != "neg"} | {"pow": "^"}


def plain_text(text: str) -> str:
    """Text pasted from a paper, with the signs and spaces that a keyboard has."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    return " ".join(text.translate(_TYPOGRAPHY).split())


@dataclass(frozen=True)
class Equation:
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    reversible: bool


def parse_equation(text: str, place: Place) -> Equation:
    """Parse an equation such as `A + B -> C`, `2 A <-> B` or `0 -> A`."""
    parts = re.split("(<[-=]+>|[-=]+>)", plain_text(text))
    if len(parts) != 3:
        raise place.error(f'\'{text}\' needs one arrow, as in "A + B -> C" or "A <-> B".')
    left, arrow, right = parts
    equation = Equation(_side(left, place), _side(right, place), arrow.startswith("<"))
    if equation.reactants == equation.products:
        raise place.error(f"'{text}' changes nothing. Check its two sides.")
    return equation


def _side(text: str, place: Place) -> dict[str, int]:
    counts: dict[str, int] = {}
    for term in [] if text.strip() in ("", "0") else text.split("+"):
        match = re.fullmatch(rf"(?:([1-9][0-9]{{0,5}}) ?\*? ?)?({NAME})", term.strip())
        if match is None:
            raise place.error(
                f"cannot read '{term.strip()}' in '{text.strip()}'. Write each term as a species, "
                'with a whole number before it if needed: "2 A + B".'
            )
        counts[match[2]] = counts.get(match[2], 0) + int(match[1] or 1)
    return counts


def parse_law(text: str, place: Place) -> Law:
    """The tree of a formula, in which every name is still a `Symbol`."""
    try:
        law = _LawParser(text, place).whole()
        if depth(law) <= MAX_LAW_DEPTH:
            return law
    except RecursionError:
        pass
    raise place.error(f"the formula is nested more than {MAX_LAW_DEPTH} deep. Simplify it.")


def depth(law: Law) -> int:
    return 1 + max(map(depth, law.arguments)) if isinstance(law, Call) else 0


class _LawParser:
    """Recursive descent. Powers bind tightest and from the right, so -a^b^c is -(a^(b^c))."""

    def __init__(self, text: str, place: Place) -> None:
        self._text, self._place = plain_text(text), place
        self._ahead = ["", *reversed(_TOKEN.findall(self._text))]

    def whole(self) -> Law:
        law = self._sum()
        if self._ahead[-1]:
            raise self._expected("an operator such as * or +")
        return law

    def _take(self, *tokens: str) -> str | None:
        return self._ahead.pop() if self._ahead[-1] in tokens else None

    def _chain(self, operators: str, operand: Callable[[], Law]) -> Law:
        law = operand()
        while operator := self._take(*operators):
            law = Call(operator, (law, operand()))
        return law

    def _sum(self) -> Law:
        return self._chain("+-", lambda: self._chain("*/", self._signed))

    def _signed(self) -> Law:
        if sign := self._take("+", "-"):
            return self._signed() if sign == "+" else Call("neg", (self._signed(),))
        base = self._atom()
        return Call("^", (base, self._signed())) if self._take("^", "**") else base

    def _atom(self) -> Law:
        token = self._ahead[-1]
        if self._take("("):
            law = self._sum()
            self._close()
            return law
        if re.match(r"\.?[0-9]", token) and math.isfinite(float(token)):
            return Number(float(self._ahead.pop()))
        if not re.fullmatch(NAME, token):
            raise self._expected("a number or a name")
        self._ahead.pop()
        return self._call(token) if self._take("(") else Symbol(token)

    def _call(self, name: str) -> Law:
        if name not in _CALLABLE:
            advice = "Write ln or log10." if name == "log" else suggestion(name, _CALLABLE)
            raise self._place.error(f"unknown function '{name}'. {advice}")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close()
        if name in ("min", "max") and len(arguments) > 2:
            return combine(name, *arguments)
        needed = FUNCTIONS[_CALLABLE[name]][0]
        if len(arguments) != needed:
            wanted = "one argument" if needed == 1 else "two arguments"
            raise self._place.error(f"{name} takes {wanted}, not {len(arguments)}.")
        return Call(_CALLABLE[name], tuple(arguments))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._expected("a closing bracket")

    def _expected(self, what: str) -> InputError:
        found = f"in place of '{self._ahead[-1]}'" if self._ahead[-1] else "at its end"
        advice = ""
        if re.fullmatch("[munp]?M|[munc]?m|m?s|min|h", self._ahead[-1]):
            advice = " A number with a unit belongs in [parameters]."
        return self._place.error(f"the formula '{self._text}' needs {what} {found}.{advice}")
