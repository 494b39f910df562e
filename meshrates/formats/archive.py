"""A model without its jump rates, as one JSON document and a few named arrays.

Every adapter stores this archive wherever its format has room, and the rates where the simulator
reads them. The archive holds no copy of the generators, so a fault in them cannot stay hidden.

Four arrays have fixed names: `points`, `volumes`, `initial` (species, voxels) and `times`. A format
with places of its own for these takes them out before storing, and puts back what it finds there.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshrates.certificate.certificate import Certificate
from meshrates.formats.consistency import check_consistency
from meshrates.formats.digests import edits_in, with_digests
from meshrates.mesh.mesh import Group, Mesh
from meshrates.model import law as laws
from meshrates.model.discrete import (
    DiscreteModel,
    DiscreteReaction,
    DiscreteSpecies,
    LengthUnit,
    Region,
    Wall,
)
from meshrates.rates.operator import Operator, Part
from meshrates.support.arrays import Sparse
from meshrates.support.errors import InputError
from meshrates.support.version import __version__

# Version 2 adds the model's `features`. A model without them is still written as version 1.
ARCHIVE_VERSION = 2

_PART_NUMBERS = ("diffusion", "drift_weight", "floor")
_PART_ARRAYS = [field.name for field in fields(Part) if field.name not in _PART_NUMBERS]


@dataclass(frozen=True)
class Archive:
    """Arrays are float64 or int64, never empty, and named by short MATLAB identifiers.

    The document records each array's type and shape, so a format may store the numbers flat or
    as doubles, as long as it returns them in C order.
    """

    document: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def pack(model: DiscreteModel, **own_keys: Any) -> Archive:
    """`own_keys` are a format's additions to the document, which the digests then cover too."""
    store = _NamedArrays(
        points=model.mesh.points, volumes=model.volumes, initial=model.initial, times=model.times
    )
    content = {
        "name": model.name,
        "unit": None if model.unit is None else asdict(model.unit),
        "mesh": _pack_mesh(model.mesh, store),
        "regions": [
            {
                "name": region.name,
                "kind": region.kind,
                "members": store.put("members", region.members),
                "measures": store.put("measures", region.measures),
            }
            for region in model.regions
        ],
        "species": [
            {
                "name": species.name,
                "regions": list(species.regions),
                "diffusion": list(species.diffusion),
                "volumes": store.put("measures", species.volumes),
                "operator": species.operator,
            }
            for species in model.species
        ],
        "reactions": [_pack_reaction(reaction) for reaction in model.reactions],
        "operators": [_pack_operator(operator, store) for operator in model.operators],
    }
    if model.walls:
        content["walls"] = [
            vars(wall) | {"speeds": store.put("speeds", wall.speeds)} for wall in model.walls
        ]
    layouts = {
        name: {"type": array.dtype.name, "shape": list(array.shape)}
        for name, array in store.arrays.items()
    }
    extended = model.features or any(reaction.factor for reaction in model.reactions)
    version = 2 if extended else 1
    document = {"format": "meshrates", "version": version, **content, "arrays": layouts}
    document = with_digests(document | own_keys, store.arrays)
    return Archive(document, {name: array for name, array in store.arrays.items() if array.size})


def unpack(archive: Archive, generators: Sequence[Sparse], source: object) -> DiscreteModel:
    """The model, with one generator for each species as read from the file `source`.

    A fault that leaves no usable model is an InputError. Wrong numbers are kept, for `verify`.
    """
    try:
        if archive.document["version"] not in range(1, ARCHIVE_VERSION + 1):
            raise InputError(
                f"it has format version {archive.document['version']}, which meshrates "
                f"{__version__} cannot read. Upgrade meshrates"
            )
        model = _unpack(archive.document, _typed_arrays(archive), generators)
        check_consistency(model)
    except InputError as error:
        raise InputError(f"{source}: {str(error).rstrip('.')}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            f"{source}: the meshrates data in it is incomplete or damaged. Export it again."
        ) from None
    return model


class _NamedArrays:
    """Names arrays, and keeps a single copy of equal ones."""

    def __init__(self, **fixed: NDArray[Any]) -> None:
        self.arrays = {name: self._widened(array) for name, array in fixed.items()}
        # A volume altered in the simulator's own field must reach every species that shares it.
        self._shareable = ["volumes"]

    @staticmethod
    def _widened(array: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(array, np.float64 if array.dtype.kind == "f" else np.int64)

    def put(self, stem: str, array: NDArray[Any]) -> str:
        array = self._widened(array)
        for name in self._shareable:
            if self.arrays[name].dtype == array.dtype and np.array_equal(self.arrays[name], array):
                return name
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        name = next(n for n in itertools.chain([stem], numbered) if n not in self.arrays)
        self.arrays[name] = array
        self._shareable.append(name)
        return name


def _pack_mesh(mesh: Mesh, store: _NamedArrays) -> dict[str, Any]:
    numbers = mesh.vertex_numbers
    return {
        "name": mesh.name,
        "notes": list(mesh.notes),
        "cells": store.put("cells", mesh.cells),
        "vertex_numbers": None if numbers is None else store.put("vertex_numbers", numbers),
        "groups": [
            {
                "kind": group.kind,
                "tag": None if group.tag is None else int(group.tag),
                "name": group.name,
                "members": store.put("members", group.members),
            }
            for group in mesh.groups
        ],
    }


def _pack_reaction(reaction: DiscreteReaction) -> dict[str, Any]:
    return {
        "name": reaction.name,
        "region": reaction.region,
        "reactants": dict(reaction.reactants),
        "products": dict(reaction.products),
        "rate": reaction.rate,
        "law": None if reaction.law is None else laws.to_json(reaction.law),
    } | ({} if reaction.factor is None else {"factor": laws.to_json(reaction.factor)})


def _pack_operator(operator: Operator, store: _NamedArrays) -> dict[str, Any]:
    return {
        "certificate": operator.certificate.to_json(),
        "voxels": store.put("voxels", operator.voxels),
        "parts": [
            {name: getattr(part, name) for name in _PART_NUMBERS}
            | {
                name: store.put(name, getattr(part, name))
                for name in _PART_ARRAYS
                if getattr(part, name).size
            }
            for part in operator.parts
        ],
    }


def _typed_arrays(archive: Archive) -> dict[str, NDArray[Any]]:
    arrays = {}
    for name, layout in archive.document["arrays"].items():
        stored = np.zeros(0) if 0 in layout["shape"] else np.asarray(archive.arrays[name])
        if stored.size != np.prod(layout["shape"]) or stored.dtype.kind not in "fiu":
            raise InputError(f"its array '{name}' has the wrong size or type. Export it again")
        with np.errstate(invalid="ignore"):
            typed = stored.astype({"float64": "f8", "int64": "i8"}[layout["type"]], copy=False)
        if typed.dtype.kind == "i" and typed is not stored and not np.array_equal(typed, stored):
            raise InputError(f"its array '{name}' should hold whole numbers. Export it again")
        arrays[name] = np.ascontiguousarray(typed.reshape(layout["shape"]))
    return arrays


def _unpack(
    document: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], generators: Sequence[Sparse]
) -> DiscreteModel:
    species = tuple(
        DiscreteSpecies(
            name=entry["name"],
            regions=tuple(entry["regions"]),
            diffusion=tuple(map(float, entry["diffusion"])),
            generator=sparse.csc_array(generator),
            volumes=arrays[entry["volumes"]],
            initial=initial,
            operator=entry["operator"],
        )
        for entry, generator, initial in zip(
            document["species"], generators, arrays["initial"], strict=True
        )
    )
    unit, first_users = document["unit"], {user.operator: user for user in reversed(species)}
    return DiscreteModel(
        name=str(document["name"]),
        mesh=_unpack_mesh(document["mesh"], arrays),
        volumes=arrays["volumes"],
        regions=tuple(
            Region(
                entry["name"], entry["kind"], arrays[entry["members"]], arrays[entry["measures"]]
            )
            for entry in document["regions"]
        ),
        species=species,
        reactions=tuple(map(_unpack_reaction, document["reactions"])),
        operators=tuple(
            _unpack_operator(entry, arrays, first_users[index])
            for index, entry in enumerate(document["operators"])
        ),
        times=arrays["times"],
        edits=edits_in(document, arrays),
        unit=None if unit is None else LengthUnit(str(unit["name"]), float(unit["metres"])),
        walls=tuple(
            Wall(
                entry["name"],
                entry["species"],
                entry["region"],
                float(entry["strength"]),
                arrays[entry["speeds"]],
            )
            for entry in document.get("walls", ())
        ),
    )


def _unpack_mesh(entry: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Mesh:
    numbers = entry["vertex_numbers"]
    return Mesh(
        arrays["points"],
        arrays[entry["cells"]],
        groups=tuple(_unpack_group(group, arrays) for group in entry["groups"]),
        name=str(entry["name"]),
        vertex_numbers=None if numbers is None else arrays[numbers],
        notes=tuple(map(str, entry["notes"])),
    )


def _unpack_group(entry: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Group:
    if not (isinstance(entry["tag"], int | None) and isinstance(entry["name"], str | None)):
        raise InputError(
            "a group's tag is not a whole number, or its name no text. Export it again"
        )
    return Group(entry["kind"], arrays[entry["members"]], entry["tag"], entry["name"])


def _unpack_reaction(entry: Mapping[str, Any]) -> DiscreteReaction:
    return DiscreteReaction(
        name=entry["name"],
        region=entry["region"],
        reactants=dict(entry["reactants"]),
        products=dict(entry["products"]),
        rate=None if entry["rate"] is None else float(entry["rate"]),
        law=None if entry["law"] is None else laws.from_json(entry["law"]),
        factor=laws.from_json(entry["factor"]) if "factor" in entry else None,
    )


def _unpack_operator(
    entry: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], first_user: DiscreteSpecies
) -> Operator:
    """An operator's own generator is that of the first species that uses it."""
    voxels = arrays[entry["voxels"]]
    generator = first_user.generator
    generator.check_format(full_check=True)
    if len(voxels) != generator.shape[0]:
        generator = generator[voxels][:, voxels]
    parts = tuple(
        Part(
            diffusion=float(part["diffusion"]),
            drift_weight=None if part["drift_weight"] is None else float(part["drift_weight"]),
            floor=float(part["floor"]),
            **{name: arrays[part[name]] for name in _PART_ARRAYS if name in part},
        )
        for part in entry["parts"]
    )
    certificate = Certificate.from_json(entry["certificate"])
    return Operator(generator, first_user.volumes[voxels], certificate, voxels, parts)
