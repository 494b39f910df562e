"""Values that a caller puts in place of those in a model file or an imported network."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from meshrates.model.network import Network, NetworkFormat, note, read_network, tell_assumptions
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import Dimension, Units
from meshrates.support.errors import InputError, suggestion

if TYPE_CHECKING:
    from meshrates.model.syntax.schema import ModelTable

_OF_NETWORK = "network."  # before a name, it means the network's even if the model has one too


class Overrides(NamedTuple):
    """The arguments `set`, `molecules` and `keep`, which are keys of [network] too."""

    set: Mapping[str, Any] | None = None
    molecules: float | None = None
    keep: str | None = None

    @property
    def given(self) -> dict[str, Any]:
        """Those that the caller gave. An empty `set` is none."""
        values = {} if self.set is None else self.set
        if not (isinstance(values, Mapping) and all(isinstance(name, str) for name in values)):
            raise InputError(f'set takes names and values, as in {{"k": 3}}, not {values!r}.')
        options = self._asdict() | {"set": dict(values) or None}
        return {name: value for name, value in options.items() if value is not None}

    def applied(self, content: Mapping[str, Any], place: Place) -> dict[str, Any]:
        """A model's keys with these changes. Keys of the wrong type are left for the schema."""
        options, changed = self.given, dict(content)
        parameters, network = content.get("parameters", {}), content.get("network")
        if not (options and isinstance(parameters, dict) and isinstance(network, dict | None)):
            return changed
        values = options.pop("set", {})
        own = {name: values.pop(name) for name in parameters if name in values}
        for name, value in own.items():
            _warn_of_lost_unit(name, value, parameters, place / "parameters" / name)
        changed["parameters"] = parameters | own
        if network is None:
            for name in values:
                raise place.error(f"it has no parameter '{name}'. {suggestion(name, parameters)}")
            for option in options:
                raise place.error(f"it imports no network, so --{option} does not apply.")
        elif isinstance(earlier := network.get("set", {}), dict):
            changed["network"] = network | options | {"set": earlier | values}
        return changed


UNCHANGED = Overrides()


def network_of_model(
    path: Path,
    found: NetworkFormat | None,
    table: "ModelTable",
    unused: Collection[str],
    place: Place,
) -> Network:
    """The network that a model imports. Of its parameters, those `unused` set its constants."""
    assert table.network is not None
    network, parameters = read_network(path, found), table.parameters
    values = {}
    for name in filter(network.constants.__contains__, parameters):
        if name in unused:
            values[name] = _resolved(name, parameters), place / "parameters" / name
        elif table.network.set.keys().isdisjoint((name, _OF_NETWORK + name)):
            (place / "parameters" / name).warn(
                f"this file uses it, so the {name} of {path.name} keeps its own value. "
                f"To change that one, give --set {_OF_NETWORK}{name}=VALUE."
            )
    for name, value in table.network.set.items():
        values[name] = _resolved(value, parameters), _at(name, place)
    return _with_constants(network, path, found, values, parameters)


def network_alone(path: Path, found: NetworkFormat, overrides: Overrides) -> Network:
    """The network in a file that is run without a mesh."""
    place, options = Place(str(path)), overrides.given
    if "keep" in options:
        raise place.error(
            "without a mesh it keeps its own sizes. Give --mesh, or leave out --keep."
        )
    values = {name: (value, _at(name, place)) for name, value in options.get("set", {}).items()}
    return _with_constants(read_network(path, found), path, found, values, ())


def _at(name: str, place: Place) -> Place:
    """A value may come from a flag, which has no line."""
    return Place(place.source) / "set" / name


def _resolved(quantity: Any, parameters: Mapping[str, Any]) -> Any:
    """The quantity that a parameter's name stands for. Planning has ruled out circles."""
    while isinstance(quantity, str) and quantity.strip() in parameters:
        quantity = parameters[quantity.strip()]
    return quantity


def _with_constants(
    network: Network,
    path: Path,
    found: NetworkFormat | None,
    values: Mapping[str, tuple[Any, Place]],
    parameters: Collection[str],
) -> Network:
    """Read the file again, so that all that is derived from these constants follows them."""
    numbers = {}
    for written, (quantity, place) in values.items():
        name = written.removeprefix(_OF_NETWORK)
        if name not in network.constants:
            advice = suggestion(name, [*network.constants, *parameters])
            raise place.error(f"{path.name} has no constant '{name}'. {advice}")
        constant = network.constants[name]
        numbers[constant.key] = number = _in_file_units(quantity, name, network, place)
        before = "a formula" if constant.value is None else f"{constant.value:.6g}"
        note(path, f"{name} is {number:.6g} in the file's units, in place of {before}.")
    return tell_assumptions(read_network(path, found, numbers) if numbers else network, path)


def _in_file_units(quantity: object, name: str, network: Network, place: Place) -> float:
    value, dimension = Units.of_mesh("m", place).convert(quantity, place)
    if dimension is None:
        return value
    declared = network.constants[name].unit
    if declared is not None:
        size, length, time = declared
        if not dimension._replace(molecules=0).fits(Dimension(0, length, time)):
            raise place.error(
                f"'{quantity}' has the wrong dimension: the file gives {name} a unit like "
                f"{Dimension(0, length, time).written('um')}."
            )
        return value / size
    # A volume alone may or may not be meant per molecule, which in moles is a factor of 6e23.
    is_ambiguous = dimension.length and not dimension.molecules and network.molecules != 1
    units = (network.molecules, network.metres, network.seconds)
    used = [(unit, power) for unit, power in zip(units, dimension, strict=True) if power]
    if (
        is_ambiguous
        or not _has_one_length(network, dimension.length)
        or any(unit is None for unit, _ in used)
    ):
        raise place.error(
            f"the file gives {name} no unit, so '{quantity}' cannot be converted. "
            "Write a bare number, in the file's own units."
        )
    return value / math.prod(unit**power for unit, power in used if unit)


def _has_one_length(network: Network, power: float) -> bool:
    """`metres` is that of the first compartment. Litres often stand beside areas in um^2."""
    dimensions = [compartment.dimension for compartment in network.compartments]
    if not power or (power % 3 == 0 and dimensions[:1] == [3]):
        return True
    axes = network.geometry[0] if network.geometry else network.metres
    return len(set(dimensions)) == 1 and math.isclose(axes or 0, network.metres or 0)


def _warn_of_lost_unit(name: str, new: object, parameters: Mapping[str, Any], place: Place) -> None:
    """With c = "50 nM" in the file, a bare 100 is easily taken for 100 nM."""
    units = Units.of_mesh("m", place)
    # A name among the values is a parameter's, and a mistake is for planning to report.
    with suppress(InputError):
        bare = [value for value in _values(new, {}) if _is_bare(value, units, place)]
        for old in _values(name, parameters) if bare else ():
            in_seconds = str(old).replace(" ", "").lstrip("0123456789.e+-") in ("s", "/s")
            if units.convert(old, place)[1] is not None and not in_seconds:
                place.warn(
                    f"{bare[0]} replaces '{old}' but has no unit, and does not take that one. "
                    "Add it."
                )
                return


def _is_bare(quantity: object, units: Units, place: Place) -> bool:
    """A 0 is the same in every unit."""
    value, dimension = units.convert(quantity, place)
    return bool(value) and dimension is None


def _values(entry: Any, parameters: Mapping[str, Any]) -> list[Any]:
    """The quantities that an entry takes over time, with the names of parameters followed."""
    if isinstance(entry, str) and (name := entry.strip()) in parameters:
        return _values(parameters[name], {k: v for k, v in parameters.items() if k != name})
    if isinstance(entry, Mapping) and isinstance(steps := entry.get("value"), list | tuple):
        return [value for step in steps for value in _values(step, parameters)]
    return [entry]
