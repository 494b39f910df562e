"""The HDF5 file of a result. docs/reference/results.md has its layout."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel, LengthUnit
from meshrates.simulation.output.layout import EVERYWHERE, Habitat, Layout
from meshrates.simulation.output.result import Result, Totals
from meshrates.support.containers import hdf5
from meshrates.support.containers.limits import Allowance
from meshrates.support.errors import InputError
from meshrates.support.files import Staging
from meshrates.support.version import __version__

RESULT_VERSION = 2


def write_hdf5(result: Result, target: Path, staging: Staging) -> None:
    """PyURDME's layout, in which column species * voxels + voxel holds a count over time."""
    header = _header(result)
    with hdf5.created(staging.draft(target)) as file:
        for name, values in _arrays(result).items():
            file.create_dataset(name, data=values, compression=1 if values.size else None)
        texts = {
            "species": result.species,
            "totals/species": [result.species[index] for index, _ in result.layout.totals],
            "totals/region": [region or EVERYWHERE for _, region in result.layout.totals],
        }
        for name, words in texts.items():
            file.create_dataset(name, data=words, dtype=h5py.string_dtype())
        file["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        file.attrs.update(
            format="meshrates-result",
            version=RESULT_VERSION,
            meshrates_version=__version__,
            model=result.name.encode(errors="replace").decode(),
            mesh_sha256=header["mesh_sha256"],
            length_unit=result.layout.unit.name if result.layout.unit else "",
            runs=result.runs,
            seed=result.seed,
            events=result.events,
        )


def _header(result: Result) -> dict[str, Any]:
    """All text again, since HDF5 can hang on a damaged string of variable length."""
    layout = result.layout
    habitats = list(dict.fromkeys(layout.habitats))
    return {
        "model": result.name,
        "species": result.species,
        "mesh_sha256": layout.mesh.sha256(),
        "unit": layout.unit and asdict(layout.unit),
        "habitats": [habitats.index(habitat) for habitat in layout.habitats],
        "regions": [list(habitat.shares) for habitat in habitats],
    }


def _arrays(result: Result) -> dict[str, NDArray[Any]]:
    layout = result.layout
    counts = {"U": result.counts, "mean": result.mean, "variance": result.variance}
    totals = np.array([result.totals(result.species[i], region) for i, region in layout.totals])
    arrays = {
        **{name: values.reshape(len(result.times), -1) for name, values in counts.items()},
        **{f"totals/{name}": totals[:, column].T for column, name in enumerate(Totals._fields)},
        "tspan": result.times[np.newaxis],
        "points": layout.mesh.points,
        "cells": layout.mesh.cells,
        "volumes": layout.volumes,
        "species_volumes": layout.species_volumes,
    }
    for number, habitat in enumerate(dict.fromkeys(layout.habitats)):
        arrays[f"habitats/{number}/simplices"] = habitat.simplices
        arrays[f"habitats/{number}/zones"] = habitat.zones
        arrays[f"habitats/{number}/shares"] = np.array(list(habitat.shares.values()))
    return arrays


def read_hdf5(path: Path, model: DiscreteModel | None) -> Result:
    return read_with_digest(path, model)[0]


def read_with_digest(path: Path, model: DiscreteModel | None = None) -> tuple[Result, str]:
    """Also the sha256 of the mesh, which is all that version 1 keeps of it."""
    if not h5py.is_hdf5(path):
        raise _foreign(path)
    with hdf5.opened(path) as file:
        version, runs, seed, events = (
            hdf5.attribute(file, name) for name in ("version", "runs", "seed", "events")
        )
        if not all(isinstance(number, int) for number in (version, runs, seed, events)):
            raise _foreign(path)
        if version > RESULT_VERSION:
            raise InputError(
                f"{path}: the result has version {version}, which meshrates {__version__} cannot "
                "read. Upgrade meshrates."
            )
        source = _OpenResult(file, path)
        header = source.header(version)
        species, times = tuple(map(str, header["species"])), source.array("tspan", 1, None)[0]
        counts, mean, variance = (
            source.counts(name, len(times), len(species)) for name in ("U", "mean", "variance")
        )
        if not counts.shape == mean.shape == variance.shape:
            raise ValueError("the counts differ in shape")
        layout = spread = None
        if version > 1:
            layout = source.layout(header, counts.shape[2])
            spread = source.array("totals/std", len(times), len(layout.totals)) ** 2
        name, sha256 = str(header["model"]), header["mesh_sha256"]
    if model is not None:
        _check_model(path, model, species, sha256, layout)
    result = Result(
        model, times, counts, mean, variance, runs, seed, events,
        name=name, species=species, _layout=layout, _total_variance=spread,
    )  # fmt: skip
    return result, sha256


def _foreign(path: Path) -> InputError:
    return InputError(f"{path}: not a result file. Give one that `simulate -o FILE.h5` wrote.")


def _check_model(
    path: Path, model: DiscreteModel, species: tuple[str, ...], sha256: str, layout: Layout | None
) -> None:
    volumes = np.stack([member.volumes for member in model.species])
    if model.species_names != species:
        fault = f"the species {', '.join(species)}"
    elif model.mesh.sha256() != sha256:
        fault = "another mesh"
    elif layout is not None and not np.allclose(layout.species_volumes, volumes, atol=0):
        fault = "other volumes"
    else:
        return
    raise InputError(
        f"{path}: the result is not of the model {model.name}, since it has {fault}. "
        "Give the model that was simulated."
    )


class _OpenResult:
    """An open file. `hdf5.opened` reports the errors raised here as damage."""

    def __init__(self, file: Any, path: Path) -> None:
        self._file, self._path, self._allowance = file, path, Allowance(path)

    def array(self, name: str, *shape: int | None) -> NDArray[Any]:
        values = hdf5.array(hdf5.member(self._file, name), self._allowance)
        if len(shape) != values.ndim or any(
            wanted not in (None, size) for wanted, size in zip(shape, values.shape, strict=True)
        ):
            raise ValueError(f"{name} has the shape {values.shape}")
        return values

    def counts(self, name: str, times: int, species: int) -> NDArray[Any]:
        """With an allowance of their own: together, those of a sparse run can pass one."""
        table = _OpenResult(self._file, self._path).array(name, times, None)
        return table.reshape(times, species, -1)

    def header(self, version: int) -> Any:
        if version > 1:
            return json.loads(self.array("header", None).tobytes())
        names = {name: self._file.attrs[name] for name in ("model", "mesh_sha256")}
        return {**names, "species": hdf5.member(self._file, "species").asstr()[()]}

    def layout(self, header: Any, voxels: int) -> Layout:
        points, cells = self.array("points", voxels, None), self._vertices("cells", voxels)
        habitats = []
        for number, regions in enumerate(header["regions"]):
            simplices = self._vertices(f"habitats/{number}/simplices", voxels)
            zones = self.array(f"habitats/{number}/zones", len(simplices))
            shares = self.array(f"habitats/{number}/shares", len(regions), voxels)
            habitats.append(Habitat(simplices, zones, dict(zip(regions, shares, strict=True))))
        by_species = zip(header["species"], header["habitats"], strict=True)
        return Layout(
            Mesh(points, cells, name=header["model"]),
            header["unit"] and LengthUnit(**header["unit"]),
            self.array("volumes", voxels),
            self.array("species_volumes", len(header["species"]), voxels),
            tuple(habitats[number] for _, number in by_species),
        )

    def _vertices(self, name: str, voxels: int) -> NDArray[Any]:
        rows = self.array(name, None, None)
        if rows.dtype.kind != "i" or ((rows < 0) | (rows >= voxels)).any():
            raise ValueError(f"{name} names a vertex that does not exist")
        return rows
