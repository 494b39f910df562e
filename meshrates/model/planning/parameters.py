"""The table [parameters]: constants, and values that step in time."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

from meshrates.model.law import Number, Steps
from meshrates.model.planning.species import check_name
from meshrates.model.syntax.parsing import words_of
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import ModelTable, StepsTable, checked
from meshrates.model.syntax.units import TIME, Dimension, Units


def with_parameters(entries: Mapping[str, object], units: Units, place: Place) -> Units:
    """The units, with the parameters added. Each may name those before it."""
    constants: dict[str, Number] = {}
    stepping: dict[str, Steps] = {}
    units = replace(units, parameters=constants, stepping=stepping)
    for name, entry in entries.items():
        check_name(name, place / name)
        for named in map(str.strip, _texts(entry)):
            if named in entries and named not in units.names:
                raise (place / name).error(
                    f"a parameter can name only those above it, and '{named}' is not. "
                    "Reorder them, or write a number with its unit."
                )
        if isinstance(entry, Mapping):
            table = checked(StepsTable, entry, place / name)
            stepping[name] = _steps(name, table, units, place / name)
        elif steps := units.steps_named(entry):
            stepping[name] = replace(steps, name=name)
        else:
            value, dimension = units.convert(entry, place / name)
            constants[name] = Number(value, name, _powers(dimension))
    return units


def _steps(name: str, table: StepsTable, units: Units, place: Place) -> Steps:
    if len(table.times) != len(table.value):
        raise place.error(
            f"there are {len(table.times)} times and {len(table.value)} values. "
            "Give one value for each time."
        )
    times = tuple(units.number(time, TIME, "a time", place / "from") for time in table.times)
    if times[0] != 0 or any(later <= time for time, later in itertools.pairwise(times)):
        raise (place / "from").error("the times must begin at 0, and rise.")
    values, dimensions = zip(
        *(units.convert(value, place / "value") for value in table.value), strict=True
    )
    # A bare 0 is the same in every unit, but another bare number among units is a likely slip.
    stated = [unit for value, unit in zip(values, dimensions, strict=True) if value or unit]
    if len({unit and unit._replace(molecules=0) for unit in stated}) > 1:
        raise (place / "value").error("the values differ in dimension. Give each its unit.")
    return Steps(name, times, values, _powers(stated[0]) if stated else None)


def _powers(dimension: Dimension | None) -> tuple[float, float, float] | None:
    return dimension and (dimension.molecules, dimension.length, dimension.time)


def unused_parameters(table: ModelTable, units: Units, place: Place) -> list[str]:
    """Those that no other entry names. They may be meant for an imported network."""
    formulas = [text for entry in table.reactions for text in entry.law or ()]
    formulas += [entry.where or "" for entry in table.regions.values()]
    quantities = [
        [entry.rate for entry in table.reactions],
        [(entry.diffusion, entry.initial) for entry in table.species.values()],
        [(entry.concentration, entry.flux) for entry in table.boundaries],
        list(table.parameters.values()),
        (table.time.end, table.time.step),
        table.network and (table.network.diffusion, list(table.network.set.values())),
    ]
    formulas += [text for text in _texts(quantities) if not units.is_written_out(text, place)]
    mentioned = {name for text in formulas for name in words_of(text)}
    return [name for name in table.parameters if name not in mentioned]


def _texts(value: object) -> Iterator[str]:
    """All that nested tables and lists hold, but for the regions that a key `in` names."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts([item for key, item in value.items() if key != "in"])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
