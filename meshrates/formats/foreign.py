"""Rates that another tool made, and what a format provides so that `audit` can examine them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.errors import InputError
from meshrates.support.files import Staging
from meshrates.support.plugins import plugins


@dataclass(frozen=True, eq=False)
class ForeignModel:
    """What a file says about diffusion. All but the matrix may be unknown.

    Attributes
    ----------
    matrix
        Square and sparse: column = from, and index = voxel * species_count + species.
    names, constants
        Each species' name, and the diffusion constant that the file states for it.
    volumes, labels, points
        Each voxel's volume, subdomain label and coordinates.
    holds_mesh
        Whether the file can also be read as a mesh.
    notes
        Anything the user should know about how the file was read.
    formulas
        The text that the file gives for each species' constant, or "" where it gives none.
    """

    matrix: Sparse = field(repr=False)
    species_count: int | None = None
    names: tuple[str, ...] = ()
    constants: tuple[float | None, ...] = ()
    volumes: Floats | None = field(default=None, repr=False)
    labels: Floats | None = field(default=None, repr=False)
    points: Floats | None = field(default=None, repr=False)
    holds_mesh: bool = False
    notes: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()


@dataclass(frozen=True)
class ForeignFormat:
    """One format, offered as an entry point in the group `meshrates.foreign`.

    Attributes
    ----------
    description
        Completes the sentence "audit takes ...".
    recognises
        Whether a file is in this format, judged cheaply by its content.
    read
        What the file says about diffusion.
    repair
        Takes (source, target, staging, matrix, model), and writes the source to
        `staging.draft(target)` with the new matrix and no other change. If the source is an
        export of ours, `model` is the repaired model, whose certificates replace the old ones.
    """

    description: str
    recognises: Callable[[Path], bool]
    read: Callable[[Path], ForeignModel]
    repair: Callable[[Path, Path, Staging, Sparse, DiscreteModel | None], None]


def foreign_format(path: Path) -> ForeignFormat:
    installed: Mapping[str, ForeignFormat] = plugins("meshrates.foreign")
    for candidate in installed.values():
        if candidate.recognises(path):
            return candidate
    known = ", or ".join(candidate.description for candidate in installed.values())
    raise InputError(f"{path}: no rates were recognised in it. audit takes {known}.")
