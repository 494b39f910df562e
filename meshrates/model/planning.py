"""From the keys of a model to its blueprint. Every mistake is found here, before any solving."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meshrates.mesh.mesh import Mesh
from meshrates.model.blueprint import Blueprint, SpeciesPlan
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.law import Number
from meshrates.model.place import Place
from meshrates.model.reactions import Chemistry
from meshrates.model.regions import Regions, unused_name
from meshrates.model.schema import VERSION, MeshTable, ModelTable, checked
from meshrates.model.species import check_name, plan_species
from meshrates.model.times import mixing_time, output_times
from meshrates.model.units import Units


def plan_model(content: Mapping[str, Any], name: str, folder: Path, place: Place) -> Blueprint:
    """`folder` is where the files that the model names are looked for."""
    if content.get("version", VERSION) != VERSION:
        raise (place / "version").error(
            f"this release reads version {VERSION} of the model file, not {content['version']!r}. "
            "Upgrade meshrates."
        )
    table = checked(ModelTable, content, place)
    mesh, files = _mesh(table.mesh, folder, place / "mesh")
    units = Units.of_mesh(table.mesh.unit, place / "mesh" / "unit")
    regions = Regions(mesh, table.regions, place / "regions")
    species = {
        label: plan_species(label, entry, regions, units, place / "species" / label)
        for label, entry in table.species.items()
    }
    if not species:
        raise place.error("the model has no species. Add a table such as [species.A].")
    parameters = _parameters(table.parameters, species, units, place / "parameters")
    reactions = _reactions(table, Chemistry(regions, species, parameters, units), [], place)
    fastest = max(max(plan.diffusion) for plan in species.values())
    times = output_times(
        table.time, (mixing_time(mesh.points, fastest), None), units, place / "time"
    )
    return Blueprint(
        table.name or name,
        mesh,
        units.length,
        regions.plans(),
        tuple(species.values()),
        tuple(reactions),
        times,
        files,
    )


def _mesh(table: MeshTable, folder: Path, place: Place) -> tuple[Mesh, tuple[Path, ...]]:
    from meshrates.mesh.readers import read_mesh

    source = table.file
    if isinstance(source, str | Path):
        path = named_file(source, folder, place / "file")
        return read_mesh(path, merge_vertices=table.merge_vertices), (path,)
    if not hasattr(source, "points"):
        raise (place / "file").error(
            'the model needs a mesh. Add file = "cell.msh" to [mesh], or give --mesh.'
        )
    return read_mesh(source, merge_vertices=table.merge_vertices), ()


def named_file(name: str | Path, folder: Path, place: Place) -> Path:
    """A file that a model names, also where the model was written on Windows."""
    for path in (folder / name, folder / str(name).replace("\\", "/")):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name too long)
            return path
    beside = [one.name for one in folder.glob("*") if one.suffix == Path(name).suffix]
    close = difflib.get_close_matches(str(name), beside, n=1)
    advice = f"Did you mean '{close[0]}'?" if close else "Paths are relative to the model file."
    raise place.error(f"there is no file {folder / name}. {advice}")


def _parameters(
    written: Mapping[str, Any], species: Mapping[str, SpeciesPlan], units: Units, place: Place
) -> dict[str, Number]:
    parameters = {}
    for name, quantity in written.items():
        check_name(name, place / name)
        if name in species:
            raise (place / name).error(f"'{name}' is also a species. Rename one of them.")
        value, unit = units.convert(quantity, place / name)
        parameters[name] = Number(value, name, unit and (unit.molecules, unit.length, unit.time))
    return parameters


def _reactions(
    table: ModelTable, chemistry: Chemistry, imported: list[DiscreteReaction], place: Place
) -> list[DiscreteReaction]:
    reactions = list(imported)
    chosen = [entry.name for entry in table.reactions if entry.name]
    for index, entry in enumerate(table.reactions):
        here, taken = place / "reactions" / index, [reaction.name for reaction in reactions]
        name = entry.name or unused_name(f"reaction_{index + 1}", taken + chosen)
        for channel in chemistry.channels(name, entry, here):
            if channel.name in taken:
                raise (here / "name").error(
                    f"two reactions are named '{channel.name}'. Rename one."
                )
            reactions.append(channel)
    return reactions
