"""A reaction network that another tool wrote, before it is put on a mesh.

Numbers are in molecules, seconds and the network's own length unit. In a law, a species' name
stands for its concentration and a compartment's name for its size.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from meshrates.model.initial.profiles import Image
from meshrates.model.law import Law
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError, warn
from meshrates.support.files import existing_file
from meshrates.support.plugins import plugins

_GROUP = "meshrates.networks"


@dataclass(frozen=True)
class Compartment:
    """A volume or a membrane.

    Attributes
    ----------
    aliases, tag
        Other names, and the number, under which a mesh may know it.
    sides
        The compartments that a membrane parts, where the file says.
    points
        The mesh vertices that it consists of, where the file says.
    """

    name: str
    dimension: int
    size: float | None
    aliases: tuple[str, ...] = ()
    tag: int | None = None
    sides: tuple[str, ...] = ()
    points: Floats | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Start:
    """A `density`, which may use `COORDINATES` and images; or a `count`, `at` a point or not."""

    density: Law | None = None
    count: int | None = None
    compartments: tuple[str, ...] = ()
    at: tuple[float, ...] | None = None


@dataclass(frozen=True)
class NetworkSpecies:
    """`diffusion` is None if the file has none. No reaction changes a species that is `fixed`."""

    name: str
    compartments: tuple[str, ...]
    diffusion: float | None
    initial: tuple[Start, ...]
    fixed: bool = False


@dataclass(frozen=True)
class NetworkReaction:
    """A reaction of an imported network. If it is `reversible`, its law is its net rate.

    A `local` law is a rate density in each of the `compartments`. Any other is the rate in the
    whole cell, and `compartments` are those that the reaction involves, the main one first.
    """

    name: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    law: Law
    compartments: tuple[str, ...]
    local: bool
    reversible: bool = False


@dataclass(frozen=True)
class Network:
    """A reaction network as another tool wrote it, before it is placed on a mesh.

    Attributes
    ----------
    metres
        The length unit. None if the file states none, and the mesh's applies.
    spatial
        Whether it was written for a geometry, and so cannot be run well mixed.
    counted
        Whether it starts from numbers of molecules, and not from concentrations.
    times
        The end and the step of the output, where the file has them.
    geometry
        The unit of the file's own geometry, in metres, and its largest width in that unit.
    images
        What the other names in an initial density stand for.
    notes
        What the reader assumed or left out, for the user.
    """

    metres: float | None
    compartments: tuple[Compartment, ...]
    species: tuple[NetworkSpecies, ...]
    reactions: tuple[NetworkReaction, ...]
    spatial: bool
    counted: bool = False
    times: tuple[float, float] | None = None
    geometry: tuple[float, float] | None = None
    images: Mapping[str, Image] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class NetworkFormat:
    """An entry point in the group `meshrates.networks`.

    `recognises` judges a file cheaply by its content. `read` raises `InputError`, naming the
    feature, for anything that a `Network` cannot hold.
    """

    description: str
    recognises: Callable[[Path], bool]
    read: Callable[[Path], Network]


def network_format(path: Path) -> NetworkFormat | None:
    return next((known for known in plugins(_GROUP).values() if known.recognises(path)), None)


def read_network(path: Path, found: NetworkFormat | None = None) -> Network:
    """The network in a file of any installed format, unless `found`. Its notes become warnings."""
    found = found or network_format(existing_file(path))
    if found is None:
        formats = " or ".join(known.description for known in plugins(_GROUP).values())
        raise InputError(f"{path}: this is not a reaction network. Give {formats}.")
    network = found.read(path)
    if not network.species:
        raise InputError(f"{path}: the model has no species, so there is nothing to import.")
    for note in network.notes:
        warn(f"{path}: {note}")
    return network
