"""The dimension of a rate law, worked out from its species and parameters.

A parameter without a unit may have any dimension. So may a number that is added to something. A
number that multiplies is pure if some parameter brings the unit of time, since that parameter is
then the rate constant; otherwise the number may be the rate constant itself. A formula of only
coordinates and such numbers, as exp(-x / 2) is, is in the mesh's unit and has any dimension.
"""

from collections.abc import Mapping

from meshrates.model import law as laws
from meshrates.model.law import Call, Field, Law, Number, Steps, Symbol
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import LENGTH, Dimension, Units

_PURE = Dimension()
_COMPARING = ("<", "<=", "==")
_VERBS = {"+": "adds", "-": "subtracts", "piecewise": "chooses between"} | dict.fromkeys(
    ("min", "max", *_COMPARING), "compares"
)


class DimensionCheck:
    """`species` holds the dimension of each concentration. None is a dimension that is unknown."""

    def __init__(
        self, species: Mapping[str, Dimension], units: Units, place: Place, noun: str = "law"
    ) -> None:
        self._species, self._units, self._place, self._noun = species, units, place, noun
        self._plain_factor: Dimension | None = None

    def require(self, law: Law, expected: Dimension, where: str) -> None:
        units = [
            Dimension(*node.unit)
            for node in laws.nodes(law)
            if isinstance(node, Number | Steps) and node.unit
        ]
        # What time is to a rate, an amount is to a concentration.
        has_scale = any(unit.time or (not expected.time and unit.fits(expected)) for unit in units)
        self._plain_factor = _PURE if has_scale else None
        found = self._of(law)
        if _is_bare(law) and not _is_plain(law):
            return
        if found is not None and not _alike(found, expected):
            raise self._place.error(
                f"the {self._noun} has the wrong dimension: {self._units.written(found)}, but "
                f"{where} it must be like {self._units.written(expected)}. "
                "Check the units of its parameters."
            )

    def _of(self, law: Law) -> Dimension | None:
        if isinstance(law, Symbol):
            return self._species[law.name]
        if isinstance(law, Field):
            return LENGTH
        if isinstance(law, Number | Steps):
            if law.name is None:
                return self._plain_factor
            return None if law.unit is None else Dimension(*law.unit)
        arithmetic = law.function in ("+", "-", "*", "/")
        if arithmetic and any(map(_is_plain, law.arguments)) and _is_bare(law):
            return self._plain_factor if _is_plain(law) else None
        if law.function in _VERBS:
            return self._common(law)
        found = [self._of(argument) for argument in law.arguments]
        if law.function in ("*", "/"):
            return _product(found[0], found[1], 1 if law.function == "*" else -1)
        if law.function in ("neg", "abs", "sqrt"):
            return _product(_PURE, found[0], 0.5 if law.function == "sqrt" else 1)
        if law.function != "^":
            if not _is_bare(law):
                self._require_pure(found[0], f"the argument of {law.function}")
            return _PURE
        if not _is_bare(law.arguments[1]):
            self._require_pure(found[1], "an exponent")
        if not laws.is_constant(law.arguments[1]):
            self._require_pure(found[0], "the base of a varying exponent")
            return _PURE
        return _product(_PURE, found[0], float(laws.evaluate(law.arguments[1], {})))

    def _common(self, call: Call) -> Dimension | None:
        terms = call.arguments
        if call.function == "piecewise":
            self._of(terms[1])
            terms = terms[::2]
        found = [self._of(term) for term in terms if not _is_plain(term)]
        known = [dimension for dimension in found if dimension is not None]
        if len(known) == 2 and not _alike(*known):
            raise self._place.error(
                f"the {self._noun} {_VERBS[call.function]} terms of different dimensions, "
                f"{' and '.join(map(self._units.written, known))}. Check its parameters' units."
            )
        if call.function in _COMPARING:
            return _PURE
        return known[0] if known else None if found else self._plain_factor

    def _require_pure(self, found: Dimension | None, what: str) -> None:
        if found is not None and not _alike(found, _PURE):
            raise self._place.error(
                f"{what} must be a pure number, but has the dimension "
                f"{self._units.written(found)}. Divide it by a parameter with that unit."
            )


def _is_bare(law: Law) -> bool:
    """Whether it holds only coordinates and numbers without a name."""
    return all(
        isinstance(node, Call | Field) or (isinstance(node, Number) and node.name is None)
        for node in laws.nodes(law)
    )


def _is_plain(law: Law) -> bool:
    return _is_bare(law) and laws.is_constant(law)


def _alike(first: Dimension, second: Dimension) -> bool:
    """Any one parameter may leave molecules out of its unit, so their total power says nothing."""
    return first._replace(molecules=0).fits(second)


def _product(left: Dimension | None, right: Dimension | None, power: float) -> Dimension | None:
    """The dimension of left * right^power, or None if either is unknown."""
    if left is None or right is None:
        return None
    return Dimension(*(a + power * b for a, b in zip(left, right, strict=True)))
