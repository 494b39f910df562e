"""Models from files: our own model file, or a reaction network that another tool wrote."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from meshrates.model.model import Model
from meshrates.model.network import NetworkFormat
from meshrates.model.overrides import UNCHANGED, Overrides, network_alone
from meshrates.model.syntax.place import Place
from meshrates.support.errors import InputError
from meshrates.support.files import existing_file


def read_model_file(
    path: Path, mesh: object, mesh_unit: object, diffusion: object, overrides: Overrides = UNCHANGED
) -> Model:
    """`mesh` and `mesh_unit` replace the file's. `diffusion` is for the species that have none."""
    from meshrates.model.syntax.toml_file import read_toml

    content, place = read_toml(path)
    _override(content, mesh, mesh_unit, diffusion, place)
    return _planned(overrides.applied(content, place), path, place, None)


def model_of_network(
    path: Path,
    network_format: NetworkFormat,
    mesh: object,
    mesh_unit: object,
    diffusion: object,
    overrides: Overrides = UNCHANGED,
) -> Model:
    """The network in a file, on `mesh` or else as one well-mixed voxel."""
    from meshrates.model.importing.well_mixed import plan_well_mixed

    if mesh is None:
        if diffusion is not None or mesh_unit is not None:
            raise InputError(
                f"{path}: a diffusion constant or a mesh unit needs a mesh. Give --mesh."
            )
        network = network_alone(path, network_format, overrides)
        return Model._of(plan_well_mixed(network, path, overrides.molecules))
    content, place = {"network": {"file": path.name}}, Place(str(path))
    _override(content, mesh, mesh_unit, diffusion, place)
    return _planned(overrides.applied(content, place), path, place, network_format)


def _planned(
    content: dict[str, Any], path: Path, place: Place, network_format: NetworkFormat | None
) -> Model:
    from meshrates.model.planning.plan import plan_model

    blueprint = plan_model(content, path.stem, path.parent, place, network_format)
    return Model._of(replace(blueprint, files=tuple(dict.fromkeys((path, *blueprint.files)))))


def _override(
    content: dict[str, Any], mesh: object, unit: object, diffusion: object, place: Place
) -> None:
    """Put the options into the keys. Keys of the wrong type are left for the schema to report."""
    if isinstance(mesh, str | os.PathLike):
        mesh = existing_file(mesh).absolute()  # it is not relative to the model file
    if isinstance(content.setdefault("mesh", {}), dict):
        options = {"file": mesh, "unit": unit}
        content["mesh"] |= {key: value for key, value in options.items() if value is not None}
    if diffusion is None:
        return
    if "network" in content:
        tables = [content["network"]]
    else:
        species = content.get("species")
        tables = list(species.values()) if isinstance(species, dict) else []
        tables = [table for table in tables if isinstance(table, dict) and "diffusion" not in table]
    if not tables:
        raise place.error("every species has its own diffusion constant. Leave out --diffusion.")
    for table in tables:
        if isinstance(table, dict):
            table["diffusion"] = diffusion
