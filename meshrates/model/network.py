"""A reaction network that another tool wrote, before it is put on a mesh.

Numbers are in molecules, seconds and the network's own length unit. In a law, a species' name
stands for its concentration and a compartment's name for its size. It may also use
`COORDINATES`, conditions and `Steps`.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from meshrates.model.initial.profiles import Image
from meshrates.model.law import Law
from meshrates.support import progress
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
    One that `is_rule` stands for the differential equation of its only product.
    """

    name: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]
    law: Law
    compartments: tuple[str, ...]
    local: bool
    reversible: bool = False
    is_rule: bool = False


@dataclass(frozen=True)
class NetworkBoundary:
    """A concentration that is `held` at a wall, or else an inward flux through it.

    The wall is a `face` of the geometry's box, as an axis and a position along it, or else the
    part of the species' surface that touches a `compartment`.
    """

    name: str
    species: str
    held: bool
    value: Law
    face: tuple[int, float] | None = None
    compartment: str | None = None


@dataclass(frozen=True)
class NetworkConstant:
    """A number in the file that a user may replace.

    Attributes
    ----------
    key
        What `NetworkFormat.read_with` knows it by.
    value
        In the file's units. None if a formula gives it.
    unit
        The size of its declared unit in molecules, metres and seconds, and that unit's powers of
        length and time. None if it has no such unit.
    """

    key: str
    value: float | None
    unit: tuple[float, float, float] | None = None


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
    notes, facts
        What the reader assumed or left out: to warn the user of, and to mention as routine.
    constants
        What a user may set, by name.
    molecules, seconds
        The file's units of amount and time, in which it gives constants. None if there are several.
    partitioned
        Whether the compartments share out the voxels, as StochSS's types do. A reaction then needs
        its reactants in its own compartment, and one that is a membrane still holds volume.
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
    facts: tuple[str, ...] = ()
    constants: Mapping[str, NetworkConstant] = field(default_factory=dict)
    molecules: float | None = 1.0
    seconds: float = 1.0
    partitioned: bool = False
    boundaries: tuple[NetworkBoundary, ...] = ()


@dataclass(frozen=True)
class NetworkFormat:
    """An entry point in the group `meshrates.networks`.

    `recognises` judges a file cheaply by its content. `read` raises `InputError`, naming the
    feature, for anything that a `Network` cannot hold. A format whose networks have `constants`
    also has `read_with`, which reads the file as if those keys had other values.
    """

    description: str
    recognises: Callable[[Path], bool]
    read: Callable[[Path], Network]
    read_with: Callable[[Path, Mapping[str, float]], Network] | None = None


def note(source: object, message: str) -> None:
    """Tell a routine fact: on the command line, and in the log. It is no warning."""
    logging.getLogger("meshrates").info("%s: %s", source, message)
    progress.notice(f"note: {source}: {message}")


def network_format(path: Path) -> NetworkFormat | None:
    return next((known for known in plugins(_GROUP).values() if known.recognises(path)), None)


def read_network(
    path: Path, found: NetworkFormat | None = None, values: Mapping[str, float] | None = None
) -> Network:
    """The network in a file of any installed format, unless `found`, with other `values`."""
    found = found or network_format(existing_file(path))
    if found is None:
        formats = " or ".join(known.description for known in plugins(_GROUP).values())
        raise InputError(f"{path}: this is not a reaction network. Give {formats}.")
    network = found.read_with(path, values) if values and found.read_with else found.read(path)
    if not network.species:
        raise InputError(f"{path}: the model has no species, so there is nothing to import.")
    return network


def tell_assumptions(network: Network, path: Path) -> Network:
    """Pass on what the reader had to say, once the network is final."""
    for message in network.notes:
        warn(f"{path}: {message}")
    for message in network.facts:
        note(path, message)
    return network
