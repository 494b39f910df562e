"""Models from files: our own model file, or a reaction network that another tool wrote."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from meshrates.errors import InputError
from meshrates.model.model import Model
from meshrates.model.network import network_format, read_network
from meshrates.model.syntax.place import Place
from meshrates.support.files import PathLike, existing_file, first_text

_TABLE = re.compile(
    r"^\s*(\[\[?\s*(mesh|species|regions|reactions|parameters|time|network)\s*[.\]]"
    r"|(mesh|species|network)(\.\w+)*\s*=)",
    re.MULTILINE,
)


def is_model_file(path: PathLike) -> bool:
    """Whether this is a model file or a reaction network, which `read_model` reads."""
    path = existing_file(path)
    return _is_toml(path) or network_format(path) is not None


def read_model(
    path: PathLike, mesh: object = None, *, diffusion: object = None, mesh_unit: object = None
) -> Model:
    """The model in a file. A network without a mesh is one well-mixed voxel.

    `mesh` and `mesh_unit` replace those of a model file. `diffusion` is the constant of the
    species that have none.
    """
    from meshrates.model.importing.well_mixed import plan_well_mixed
    from meshrates.model.planning.plan import plan_model
    from meshrates.model.syntax.toml_file import read_toml

    path = existing_file(path)
    if _is_toml(path):
        content, place = read_toml(path)
    elif mesh is None:
        if diffusion is not None or mesh_unit is not None:
            raise InputError(
                f"{path}: a diffusion constant or a mesh unit needs a mesh. Give --mesh."
            )
        return Model._of(plan_well_mixed(read_network(path), path))
    else:
        content, place = {"network": {"file": path.name}}, Place(str(path))
    _override(content, mesh, mesh_unit, diffusion, place)
    blueprint = plan_model(content, path.stem, path.parent, place)
    return Model._of(replace(blueprint, files=tuple(dict.fromkeys((path, *blueprint.files)))))


def _is_toml(path: Path) -> bool:
    start = first_text(path)
    return path.suffix.lower() == ".toml" or (
        not start.lstrip().startswith(("<", "{")) and bool(_TABLE.search(start))
    )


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
        tables = (
            list(content["species"].values()) if isinstance(content.get("species"), dict) else []
        )
        tables = [table for table in tables if isinstance(table, dict) and "diffusion" not in table]
    if not tables:
        raise place.error("every species has its own diffusion constant. Leave out --diffusion.")
    for table in tables:
        if isinstance(table, dict):
            table["diffusion"] = diffusion
