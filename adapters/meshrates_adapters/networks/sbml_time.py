"""Formulas in time that only step. All times here are in the file's unit."""

import itertools
import math
from collections.abc import Iterable, Mapping

from meshrates.formats.interface import Call, Law, Number, Steps, Symbol, constant, laws

TIME = "the time"  # as a symbol, which no id can be
COMPARISONS = ("<", "<=", "==")


def value_at(law: Law, time: float) -> float:
    """Of a law in nothing but time."""
    return float(laws.evaluate(laws.substitute(laws.at_time(law, time), {TIME: Number(time)}), {}))


def steps_of(name: str, values: Mapping[float, float]) -> Law:
    """The values from each time on, which is a plain number if they never change."""
    runs = itertools.groupby(sorted(values.items()), key=lambda pair: pair[1])
    times, levels = zip(*(next(run) for _, run in runs), strict=True)
    return Steps(name, times, levels) if len(times) > 1 else Number(levels[0])


def step_times(law: Law) -> set[float]:
    stepping = (node for node in laws.nodes(law) if isinstance(node, Steps))
    return {0.0, *(time for steps in stepping for time in steps.times)}


def switch_times(law: Law) -> set[float]:
    """All times at which a part of the law steps, even where the whole does so for an instant."""
    comparisons = (node for node in laws.nodes(law) if laws.is_condition(node))
    return step_times(law).union(*(_crossings(_inside_stepped(node)) or () for node in comparisons))


def stepped(law: Law) -> Law:
    """The law with its conditions on time as `Steps`. `TIME` is left where it does not step."""
    law = _inside_stepped(law)
    if not isinstance(law, Call) or law.function not in laws.CONDITIONS:
        return law
    if law.function == "piecewise" and (truth := constant(law.arguments[1])) is not None:
        return law.arguments[0 if truth else 2]
    times = _crossings(law) if laws.symbols(law) else step_times(law)
    if times is None:
        return law
    values = {start: value_at(law, within) for start, within in _intervals(times)}
    return steps_of("switch", values) if all(map(math.isfinite, values.values())) else law


def _inside_stepped(law: Law) -> Law:
    return Call(law.function, tuple(map(stepped, law.arguments))) if isinstance(law, Call) else law


def _intervals(times: Iterable[float]) -> list[tuple[float, float]]:
    """The start of each interval, and a time well inside it."""
    starts = sorted(times)
    ends = [*starts[1:], 3 * starts[-1] + 2]
    return [(start, (start + end) / 2) for start, end in zip(starts, ends, strict=True)]


def _crossings(law: Law) -> set[float] | None:
    """When a comparison may change. None unless its sides are linear in time between steps."""
    if not (isinstance(law, Call) and law.function in COMPARISONS):
        return None
    times = step_times(law)
    for start, end in itertools.pairwise([*sorted(times), math.inf]):
        line = _line(laws.at_time(Call("-", law.arguments), start))
        if line is None:
            return None
        if line[0] and start < (root := -line[1] / line[0]) < end:
            times.add(root)
    return times


def _line(law: Law) -> tuple[float, float] | None:
    """The slope and the value at time 0, if the law is linear in time."""
    if (value := constant(law)) is not None:
        return 0.0, value
    if not isinstance(law, Call):
        return (1.0, 0.0) if law == Symbol(TIME) else None
    if law.function == "piecewise" and (truth := constant(law.arguments[1])) is not None:
        return _line(law.arguments[0 if truth else 2])
    first, last = _line(law.arguments[0]), _line(law.arguments[-1])
    if first is None or last is None:
        return None
    (a, b), (c, d) = first, last
    return {
        "neg": (-a, -b),
        "+": (a + c, b + d),
        "-": (a - c, b - d),
        "*": None if a and c else (a * d + b * c, b * d),
        "/": None if c or not d else (a / d, b / d),
    }.get(law.function)
