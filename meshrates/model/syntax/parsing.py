"""The two small languages of a model: rate laws and reaction equations."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from meshrates.model.law import (
    FUNCTIONS,
    Call,
    Law,
    Number,
    Symbol,
    combine,
    in_pairs,
    is_condition,
)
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
    | {"≤": "<=", "≥": ">=", "≠": "!=", "∅": "0", "\N{ZERO WIDTH SPACE}": ""}
)
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|[<>=!]=|\S")
_CALLABLE = {name: name for name in FUNCTIONS if name[0].isalpha() and name != "neg"} | {"pow": "^"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# The operators between terms, from the loosest to the tightest.
_LEVELS = {
    operator: level
    for level, operators in enumerate((["or"], ["and"], _COMPARISONS, "+-", "*/"))
    for operator in operators
}
_OTHER_SPELLINGS = {"&": "and", "|": "or", "=": "==", "!": "not"}


def plain_text(text: str) -> str:
    """Text pasted from a paper, with the signs and spaces that a keyboard has."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    return " ".join(text.translate(_TYPOGRAPHY).split())


def words_of(text: str) -> set[str]:
    """The names in a formula. The e of 1e-3 is none."""
    return {token for token in _TOKEN.findall(plain_text(text)) if re.fullmatch(NAME, token)}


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
    # A chain is joined from the left, as it is read, unless that makes the tree too deep.
    for shallow in (False, True):
        with suppress(RecursionError):
            law = _LawParser(text, place, shallow).whole()
            if depth(law) <= MAX_LAW_DEPTH:
                return law
    raise place.error(f"the formula is nested more than {MAX_LAW_DEPTH} deep. Simplify it.")


def depth(law: Law) -> int:
    return 1 + max(map(depth, law.arguments)) if isinstance(law, Call) else 0


class _LawParser:
    """Recursive descent. Powers bind tightest and from the right, so -a^b^c is -(a^(b^c)).

    The words and, or and not are operators only where a name could not stand.
    """

    def __init__(self, text: str, place: Place, shallow: bool) -> None:
        self._text, self._place, self._shallow = plain_text(text), place, shallow
        self._ahead = ["", *reversed(_TOKEN.findall(self._text))]

    def whole(self) -> Law:
        law = self._expression()
        if self._ahead[-1]:
            raise self._expected("an operator such as * or +")
        return law

    def _take(self, *tokens: str) -> str | None:
        return self._ahead.pop() if self._ahead[-1] in tokens else None

    def _expression(self, loosest: int = 0) -> Law:
        law = self._signed()
        while (level := _LEVELS.get(self._ahead[-1], -1)) >= loosest:
            operators, terms = [], [law]
            while _LEVELS.get(self._ahead[-1]) == level:
                operators.append(self._ahead.pop())
                terms.append(self._expression(level + 1))
            law = self._joined(operators, terms)
        return law

    def _joined(self, operators: Sequence[str], terms: Sequence[Law]) -> Law:
        if operators[0] in _COMPARISONS:  # 0 < x < 1 is two of them
            return combine("and", *map(_comparison, operators, itertools.pairwise(terms)))
        if operators[0] in ("and", "or"):
            self._require_conditions(terms, f"each side of '{operators[0]}'")
        if self._shallow:
            return in_pairs(operators, terms)
        law = terms[0]
        for operator, term in zip(operators, terms[1:], strict=True):
            law = Call(operator, (law, term))
        return law

    def _require_conditions(self, terms: Sequence[Law], what: str) -> None:
        if not all(map(is_condition, terms)):
            raise self._place.error(f"in '{self._text}', {what} must be a comparison, as x < 1 is.")

    def _signed(self) -> Law:
        if self._ahead[-1] == "not" and re.match(r"(?!(and|or)$)[\w(.]", self._ahead[-2]):
            self._ahead.pop()
            condition = self._expression(_LEVELS["<"])
            self._require_conditions([condition], "what follows 'not'")
            return Call("not", (condition,))
        if sign := self._take("+", "-"):
            return self._signed() if sign == "+" else Call("neg", (self._signed(),))
        base = self._atom()
        return Call("^", (base, self._signed())) if self._take("^", "**") else base

    def _atom(self) -> Law:
        token = self._ahead[-1]
        if self._take("("):
            law = self._expression()
            self._close()
            return law
        if re.match(r"\.?[0-9]", token) and math.isfinite(float(token)):
            return Number(float(self._ahead.pop()))
        if not re.fullmatch(NAME, token):
            raise self._expected("a number or a name")
        self._ahead.pop()
        return self._call(token) if self._take("(") else Symbol(token)

    def _call(self, name: str) -> Law:
        if name not in (known := [*_CALLABLE, "piecewise"]):
            advice = "Write ln or log10." if name == "log" else suggestion(name, known)
            raise self._place.error(f"unknown function '{name}'. {advice}")
        arguments = [self._expression()]
        while self._take(","):
            arguments.append(self._expression())
        self._close()
        if name == "piecewise":
            return self._piecewise(arguments)
        if name in ("min", "max") and len(arguments) > 2:
            return combine(name, *arguments)
        needed = FUNCTIONS[_CALLABLE[name]][0]
        if len(arguments) != needed:
            wanted = "one argument" if needed == 1 else "two arguments"
            raise self._place.error(f"{name} takes {wanted}, not {len(arguments)}.")
        return Call(_CALLABLE[name], tuple(arguments))

    def _piecewise(self, arguments: Sequence[Law]) -> Law:
        form = "piecewise(value, condition, ..., otherwise)"
        if len(arguments) < 3 or len(arguments) % 2 == 0:
            raise self._place.error(f"piecewise needs an odd number of arguments: {form}.")
        self._require_conditions(arguments[1::2], f"every second argument of {form}")
        law = arguments[-1]
        for index in range(len(arguments) - 3, -1, -2):
            law = Call("piecewise", (arguments[index], arguments[index + 1], law))
        return law

    def _close(self) -> None:
        if not self._take(")"):
            raise self._expected("a closing bracket")

    def _expected(self, what: str) -> InputError:
        found = f"in place of '{self._ahead[-1]}'" if self._ahead[-1] else "at its end"
        advice = ""
        if re.fullmatch("[munp]?M|[munc]?m|m?s|min|h", self._ahead[-1]):
            advice = " A number with a unit belongs in [parameters]."
        elif self._ahead[-1] in _OTHER_SPELLINGS:
            advice = f" Write '{_OTHER_SPELLINGS[self._ahead[-1]]}'."
        return self._place.error(f"the formula '{self._text}' needs {what} {found}.{advice}")


def _comparison(operator: str, sides: tuple[Law, Law]) -> Law:
    """In terms of <, <= and ==, so that every format has only these to translate."""
    if operator == "!=":
        return Call("not", (Call("==", sides),))
    return Call(operator.replace(">", "<"), sides[::-1] if ">" in operator else sides)
