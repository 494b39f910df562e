"""A model with every name looked up and every unit converted: all that is known before solving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteReaction, LengthUnit
from meshrates.model.initial.profiles import Profile
from meshrates.model.law import Law
from meshrates.model.syntax.place import Place
from meshrates.support.arrays import Floats, Ints

Kind: TypeAlias = Literal["cells", "facets"]


@dataclass(frozen=True)
class RegionPlan:
    """`members` as in `Region`. Only a well-mixed compartment, which has none, needs a `size`."""

    name: str
    kind: Kind
    members: Ints = field(repr=False)
    size: float | None = None


@dataclass(frozen=True)
class Release:
    """Molecules present at the start: a `count`, or a `density` in `COORDINATES` and `images`.

    They are scattered over `region`, which by default is wherever the species lives, or else put
    in the voxel nearest to the point `at`. `values`, one for each vertex, take the place of a
    density; with a `count`, which is their sum, they are the counts themselves.
    """

    count: int | None = None
    density: Law | None = None
    region: str | None = None
    at: tuple[float, ...] | None = None
    images: Mapping[str, Profile] = field(default_factory=dict)
    values: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True)
class SpeciesPlan:
    """Its `regions` are of one kind and do not overlap. `place` is where it was defined."""

    name: str
    regions: tuple[str, ...]
    diffusion: tuple[float, ...]
    initial: tuple[Release, ...]
    place: Place


@dataclass(frozen=True)
class WallPlan:
    """A `Wall` without its speeds, which follow from the jump rates."""

    name: str
    species: str
    region: str
    strength: float


@dataclass(frozen=True)
class Blueprint:
    name: str
    mesh: Mesh = field(repr=False)
    unit: LengthUnit | None
    regions: tuple[RegionPlan, ...]
    species: tuple[SpeciesPlan, ...]
    reactions: tuple[DiscreteReaction, ...]
    times: Floats = field(repr=False)
    files: tuple[Path, ...] = ()
    accuracy: float | None = None
    walls: tuple[WallPlan, ...] = ()
