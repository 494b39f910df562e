"""Quantities as people write them, as numbers in the mesh's unit, seconds and molecules."""

import functools
import math
import numbers
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from meshrates.model.discrete import LengthUnit
from meshrates.model.law import Number, Steps
from meshrates.model.syntax.parsing import NAME, plain_text
from meshrates.model.syntax.place import Place
from meshrates.support.errors import InputError, suggestion

AVOGADRO = 6.02214076e23

# Pint's own list takes far longer to load than a small model takes to export, and it would read a
# slip such as "mS" as another unit.
_DEFINITIONS = f"""
atto- = 1e-18 = a-
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
kilo- = 1e3 = k-
meter = [length] = m = metre
second = [time] = s = sec
molecule = [substance] = _ = item = particle = count = molec = copy = copies
micron = 1e-6 * meter
angstrom = 1e-10 * meter = Å
liter = 1e-3 * meter ** 3 = L = l = litre
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 86400 * second = d
hertz = 1 / second = Hz
mole = {AVOGADRO} * molecule = mol
molar = mole / liter = M
"""
_COMMON = ("nm", "um", "mm", "cm", "m", "ms", "s", "min", "h", "nM", "uM", "mM", "M", "mol", "L")
_HOW_TO_WRITE = 'Write a number, or a text such as "2.5 um^2/s".'
_QUANTITY = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:(?:[eE]|\s*[*x]\s*10\^)(?P<power>[-+]?\d+))?\s*\*?\s*(?P<unit>.*)",
    re.DOTALL,
)
_FACTOR = r"(?:[^\W\d]+|1(?![\d^.])|\))(?:\s*\^\s*(?:[-+]?\d{1,2}(?:\.\d+)?|\([-+\d./]{1,12}\)))?"
_UNIT = re.compile(rf"(?:{_FACTOR}|[\s*/(])*+")
_COORDINATE = r"[-+*/(<>=] ?[xyz]\b|^[xyz] ?[-+*/^<>=]"  # as an operand; no unit has these names
_SAME_POWER = 1e-9  # fractional powers, such as 1/3, do not add up exactly
_CONVERSION_NOISE = 2e-15  # the rounding of the few products in a conversion
_MOST_BITS = 1000  # float() overflows on integers of a little more
_LONGEST_UNIT = 200  # characters, to bound the time of parsing


class Dimension(NamedTuple):
    """The powers of molecules, length and time."""

    molecules: float = 0.0
    length: float = 0.0
    time: float = 0.0

    def fits(self, other: "Dimension") -> bool:
        """Whether this can stand for the other. Molecules are counted, so it may omit them."""
        same = [
            math.isclose(ours, theirs, abs_tol=_SAME_POWER)
            for ours, theirs in zip(self, other, strict=True)
        ]
        return same[1] and same[2] and (same[0] or not self.molecules)

    def written(self, length: str) -> str:
        """The dimension written as a unit, such as `um^3/(molecule*s)`."""
        above, below = [], []
        for name, power in zip(("molecule", length, "s"), self, strict=True):
            factor = name if abs(power) == 1 else f"{name}^{abs(power):g}"
            above += [factor] if power > 0 else []
            below += [factor] if power < 0 else []
        divisor = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{b}" for b in below)
        return ("*".join(above) or "1") + divisor


LENGTH = Dimension(length=1)
TIME = Dimension(time=1)
COUNT = Dimension(molecules=1)
DIFFUSION = Dimension(length=2, time=-1)


@dataclass(frozen=True)
class Units:
    """The units of one model. `length` is None if the mesh has no unit.

    The name of one of the `parameters` may stand for any quantity. Those that are `stepping` in
    time may stand only in rates, laws and walls.
    """

    length: LengthUnit | None
    parameters: Mapping[str, Number] = field(default_factory=dict)
    stepping: Mapping[str, Steps] = field(default_factory=dict)

    @classmethod
    def of_mesh(cls, unit: object, place: Place) -> "Units":
        if unit is None:
            return cls(None)
        text = plain_text(format(unit, "~D") if hasattr(unit, "dimensionality") else str(unit))
        metres, dimension = _measure(text if _QUANTITY.match(text) else f"1 {text}", place)
        if dimension != LENGTH or not 0 < metres < math.inf:
            raise place.error(f'\'{unit}\' is not a length. Write a unit such as "um" or "nm".')
        metres = _without_noise(metres)
        names = {1e-9: "nm", 1e-6: "um", 1e-3: "mm", 1e-2: "cm", 1e-1: "dm", 1.0: "m"}
        return cls(LengthUnit(names.get(metres, text), metres))

    @property
    def names(self) -> dict[str, Number | Steps]:
        """All the parameters, constant or not."""
        return {**self.parameters, **self.stepping}

    def steps_named(self, quantity: object) -> Steps | None:
        """The stepping parameter, if the quantity is the name of one."""
        return self.stepping.get(quantity.strip()) if isinstance(quantity, str) else None

    def written(self, dimension: Dimension) -> str:
        name = "um" if self.length is None else self.length.name
        return dimension.written(name if name.isalpha() else "um")

    def convert(self, quantity: object, place: Place) -> tuple[float, Dimension | None]:
        """The number in the model's units, and its dimension unless it was written bare."""
        if isinstance(quantity, str) and (name := quantity.strip()).isidentifier():
            if name in self.stepping:
                raise stepping_refused(name, place)
            if name not in self.parameters:
                advice = suggestion(name, self.names) if self.names else _HOW_TO_WRITE
                raise place.error(f"'{name}' is not a quantity or a parameter. {advice}")
            parameter = self.parameters[name]
            return parameter.value, None if parameter.unit is None else Dimension(*parameter.unit)
        if isinstance(quantity, str):
            self._refuse_formula(quantity, place)
        value, dimension = _measure(quantity, place)
        if dimension is not None:
            if dimension.length and self.length is None:
                raise place.error(
                    f"'{quantity}' has a unit, but the mesh has none. Add unit = \"um\" to [mesh], "
                    "or whichever unit its coordinates are in."
                )
            try:
                metres = 1.0 if self.length is None else self.length.metres
                value = _without_noise(value * metres**-dimension.length)
            except OverflowError:
                value = math.inf
        if not math.isfinite(value):
            raise place.error(f"'{quantity}' is not a finite number.")
        return value, dimension

    def is_written_out(self, text: str, place: Place) -> bool:
        """Whether the text is a number, with or without a unit, and so names no parameter."""
        try:
            self._refuse_formula(text, place)
            _measure(text, place)
        except InputError:
            return False
        return True

    def _refuse_formula(self, quantity: str, place: Place) -> None:
        """With a parameter d or h, "2*d" would otherwise be two days."""
        factors = re.findall(rf"^({NAME})|^[\d.]+\s*\*\s*({NAME})$", plain_text(quantity))
        named = any(first in self.names or second in self.names for first, second in factors)
        if named or re.search(_COORDINATE, plain_text(quantity)):
            raise formula_refused(quantity, place)

    def number(self, quantity: object, expected: Dimension, what: str, place: Place) -> float:
        """A quantity of a known dimension that cannot be negative. `what` names it in errors."""
        value, dimension = self.convert(quantity, place)
        self._check(quantity, value, dimension, expected, what, place)
        return value

    def number_or_steps(
        self, quantity: object, expected: Dimension, what: str, place: Place
    ) -> Number | Steps:
        """As `number`, where the quantity may step in time."""
        if (steps := self.steps_named(quantity)) is None:
            return Number(self.number(quantity, expected, what, place))
        dimension = None if steps.unit is None else Dimension(*steps.unit)
        self._check(quantity, min(steps.values), dimension, expected, what, place)
        return steps

    def _check(
        self,
        quantity: object,
        value: float,
        dimension: Dimension | None,
        expected: Dimension,
        what: str,
        place: Place,
    ) -> None:
        if dimension is not None and not dimension.fits(expected):
            raise place.error(
                f"'{quantity}' has the wrong dimension: {what} needs a unit like "
                f"{self.written(expected)}, not {self.written(dimension)}."
            )
        if value < 0:
            raise place.error(f"{what} cannot be negative. Write 0 or more, not '{quantity}'.")


def formula_refused(text: str, place: Place) -> InputError:
    return place.error(
        f"'{text}' is a formula, which only the keys law, concentration and flux take. Use one "
        "of those, or write a number with its unit or the name of one parameter."
    )


def stepping_refused(name: str, place: Place) -> InputError:
    return place.error(
        f"'{name}' steps in time, which only a rate, a law or a wall can. Use a constant here."
    )


def _without_noise(value: float) -> float:
    """Undo the rounding of a conversion, so that "2.5 um^2/s" on a mesh in um is exactly 2.5."""
    short = float(f"{value:.12g}")
    return short if math.isclose(short, value, rel_tol=_CONVERSION_NOISE) else value


def _measure(quantity: Any, place: Place) -> tuple[float, Dimension | None]:
    """A number, a text or a pint quantity, in molecules, metres and seconds."""
    if isinstance(quantity, numbers.Real) and not isinstance(quantity, bool):
        too_long = isinstance(quantity, int) and quantity.bit_length() > _MOST_BITS
        return (math.inf if too_long else float(quantity)), None
    if hasattr(quantity, "to_base_units") and isinstance(quantity.magnitude, numbers.Real):
        return _in_base_units(quantity, place)
    text = re.sub(r"^10\^", "1*10^", plain_text(quantity)) if isinstance(quantity, str) else ""
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise place.error(f"{quantity!r} is not a quantity. {_HOW_TO_WRITE}")
    if re.match(r",\d|(?!1\s*/)\d", match["unit"]):
        raise place.error(
            f"the number in '{quantity}' is unclear. Use a decimal point, and no commas or spaces."
        )
    value = float(f"{match['digits']}e{match['power'] or 0}")
    if not match["unit"]:
        return value, None
    scale, dimension = _in_base_units(_parse_unit(match["unit"], place), place)
    return value * scale, dimension


def _parse_unit(text: str, place: Place) -> Any:
    import pint

    spelt = unicodedata.normalize("NFKC", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    spelt = re.sub(r"\bper\b", "/", spelt.replace("**", "^"))
    spelt = re.sub(r"\^\{(-?\d)\}", r"^\1", spelt.replace("#", "molecule"))
    spelt = re.sub(r"(?<=[^\W\d])(-?\d)(?!\d)", r"^\1", spelt)  # as in um2 s-1 or M-1s-1
    spelt = re.sub(r"(?<=\w)\.(?=[^\W\d])", "*", spelt)
    spelt = f"1{spelt}" if spelt.startswith("/") else spelt
    try:
        # The pattern admits only names and small powers, so pint is given no sums to work out.
        if len(spelt) < _LONGEST_UNIT and _UNIT.fullmatch(spelt):
            return _registry().Quantity(1.0, _registry().parse_units(spelt))
    except pint.UndefinedUnitError as error:
        name = error.unit_names[0]
        alike = " or ".join(f"'{unit}'" for unit in _COMMON if unit.lower() == name.lower())
        advice = f"Did you mean {alike}?" if alike else f"Use units such as {', '.join(_COMMON)}."
        raise place.error(f"unknown unit '{name}'. {advice}") from None
    except Exception:  # pint's parser fails with errors of many kinds, assertions among them
        pass
    raise place.error(f"cannot read the unit '{text}'. Write it like um^2/s or 1/(uM*s).")


def _in_base_units(quantity: Any, place: Place) -> tuple[float, Dimension]:
    """Works for a quantity of any pint registry, whatever its base units are."""
    powers = dict(quantity.dimensionality)
    dimension = Dimension(
        *(float(powers.pop(f"[{n}]", 0)) for n in ("substance", "length", "time"))
    )
    if powers:
        raise place.error(f"'{quantity}' has a unit that is not made of amount, length and time.")
    base = zip(("molecule", "meter", "second"), dimension, strict=True)
    unit = "*".join(f"{name}**({power!r})" for name, power in base if power)
    try:
        return float(quantity.to(unit).magnitude), dimension
    except OverflowError:
        return math.inf, dimension


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry
