"""From the keys of a model to its blueprint. Every mistake is found here, before any solving."""

import difflib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.model.blueprint import Blueprint, SpeciesPlan
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.importing.importer import Importer
from meshrates.model.network import Network, NetworkFormat
from meshrates.model.overrides import network_of_model
from meshrates.model.planning.boundaries import Boundaries
from meshrates.model.planning.parameters import unused_parameters, with_parameters
from meshrates.model.planning.reactions import Chemistry
from meshrates.model.planning.regions import Regions, unused_name
from meshrates.model.planning.species import plan_species
from meshrates.model.planning.times import mixing_time, output_times
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import MeshTable, ModelTable, model_table
from meshrates.model.syntax.units import Units
from meshrates.rates.settings import parse_accuracy
from meshrates.support.errors import InputError, suggestion

_LIKELY_WIDTHS = (1e-9, 0.1)  # in metres: from a small molecule to an organ
_PROTEIN_WIDTH = 1e-3  # in micrometres: no mesh of a cell is narrower
_MISSPELT = 0.8  # the likeness from which a new name is probably a slip for an imported one


def plan_model(
    content: Mapping[str, Any],
    name: str,
    folder: Path,
    place: Place,
    network_format: NetworkFormat | None = None,
) -> Blueprint:
    """`folder` is where the files that the model names are looked for.

    `network_format` is that of its network, if the caller has recognised it already.
    """
    table = model_table(content, place)
    mesh = _mesh(table.mesh, folder, place / "mesh")
    files = source_files(mesh)
    units = Units.of_mesh(table.mesh.unit, place / "mesh" / "unit")
    _warn_of_unlikely_size(mesh, units, place / "mesh" / "unit")
    units = with_parameters(table.parameters, units, place / "parameters")
    regions = Regions(mesh, table.regions, place / "regions", units)
    importer, unused = None, unused_parameters(table, units, place)
    if table.network is not None:
        path = _named_file(table.network.file, folder, place / "network" / "file")
        network = network_of_model(path, network_format, table, unused, place)
        files, unused = (*files, path), [key for key in unused if key not in network.constants]
        if units.length is None and network.metres is not None:
            units = replace(units, length=_assumed_units(mesh, network, place).length)
        # A network that is read on its own has no table [network] to point to.
        here = place if place.source == str(path) else place / "network"
        importer = Importer(network, table.network, regions, units, here, Place(str(path)))
    species = _species(table, importer, regions, units, place)
    chemistry = Chemistry(regions, species, units)
    reactions = _reactions(table, importer, chemistry, place)
    taken = [reaction.name for reaction in reactions]
    walls = [*table.boundaries, *(importer.boundaries(chemistry) if importer else ())]
    boundaries = Boundaries(walls, chemistry, taken, place / "boundaries")
    for key in unused:
        (place / "parameters" / key).warn("nothing in this model uses it.")
    fastest = max(max(plan.diffusion) for plan in species.values())
    stimuli = [steps.times[-1] for key, steps in units.stepping.items() if key not in unused]
    end = max(stimuli, default=0) + mixing_time(mesh.points, fastest)
    default = (importer and importer.times) or (end, None)
    return Blueprint(
        name=table.name or name,
        mesh=mesh,
        unit=units.length,
        regions=regions.plans(),
        species=tuple(species.values()),
        reactions=(*reactions, *boundaries.reactions),
        times=output_times(table.time, default, units, place / "time"),
        files=files,
        accuracy=_accuracy(table.mesh, place / "mesh" / "accuracy"),
        walls=tuple(boundaries.walls),
    )


def _accuracy(table: MeshTable, place: Place) -> float | None:
    try:
        return None if table.accuracy is None else parse_accuracy(table.accuracy)
    except InputError as error:
        raise place.error(str(error)) from None


def _warn_of_unlikely_size(mesh: Mesh, units: Units, place: Place) -> None:
    """Metres taken for micrometres, or the reverse, put every jump rate off by 10^12."""
    if units.length is not None:
        metres = float(np.ptp(mesh.points, axis=0).max()) * units.length.metres
        if not _LIKELY_WIDTHS[0] < metres < _LIKELY_WIDTHS[1]:
            place.warn(
                f"in {units.length.name}, {mesh.name} is {metres:.3g} m across. "
                "Check that this is the unit of its coordinates."
            )


def _assumed_units(mesh: Mesh, network: Network, place: Place) -> Units:
    """The unit of the network's geometry, if the mesh has about its size. Otherwise micrometres,
    unless the mesh would then be smaller than a protein.
    """
    width = float(np.ptp(mesh.points, axis=0).max())
    metres = 1e-6 if width > _PROTEIN_WIDTH else 1.0
    if network.geometry and width / 2 < network.geometry[1] < 2 * width:
        metres = network.geometry[0]
    place.warn(
        f"{mesh.name} has no unit, and is taken to be {width * metres * 1e6:.3g} um across. "
        "If it is not, give --mesh-unit."
    )
    return Units.of_mesh(f"{metres:.12g} m", place)


def _species(
    table: ModelTable, importer: Importer | None, regions: Regions, units: Units, place: Place
) -> dict[str, SpeciesPlan]:
    species = importer.species(table.species, place / "species") if importer else {}
    imported = list(species)
    for name, entry in table.species.items():
        here = place / "species" / name
        if name not in species:
            if difflib.get_close_matches(name.lower(), map(str.lower, imported), cutoff=_MISSPELT):
                here.warn(f"this is a new species, not the network's. {suggestion(name, imported)}")
            species[name] = plan_species(name, entry, regions, units, here)
    if not species:
        raise place.error("the model has no species. Add a table such as [species.A].")
    for name in species.keys() & units.names.keys():
        raise (place / "parameters" / name).error(f"'{name}' is also a species. Rename one.")
    return species


def _mesh(table: MeshTable, folder: Path, place: Place) -> Mesh:
    source = table.file
    if isinstance(source, str | Path):
        source = _named_file(source, folder, place / "file")
    elif not hasattr(source, "points"):
        raise (place / "file").error(
            'the model needs a mesh. Add file = "cell.msh" to [mesh], or give --mesh.'
        )
    return read_mesh(source, merge_vertices=table.merge_vertices)


def _named_file(name: str | Path, folder: Path, place: Place) -> Path:
    """A file that a model names, also where the model was written on Windows."""
    for path in (folder / name, folder / str(name).replace("\\", "/")):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name too long)
            return path
    beside = [file.name for file in folder.glob("*") if file.suffix == Path(name).suffix]
    close = difflib.get_close_matches(str(name), beside, n=1)
    advice = f"Did you mean '{close[0]}'?" if close else "Paths are relative to the model file."
    raise place.error(f"there is no file {folder / name}. {advice}")


def _reactions(
    table: ModelTable, importer: Importer | None, chemistry: Chemistry, place: Place
) -> list[DiscreteReaction]:
    imported = importer.reactions(chemistry) if importer else ()
    reactions = {reaction.name: reaction for reaction in imported}
    reserved = {*reactions, *(entry.name for entry in table.reactions if entry.name)}
    for index, entry in enumerate(table.reactions):
        here = place / "reactions" / index
        name = entry.name or unused_name(f"reaction_{index + 1}", reserved)
        for channel in chemistry.channels(name, entry, here):
            if channel.name in reactions:
                raise (here / "name").error(f"the name '{channel.name}' is taken. Choose another.")
            reactions[channel.name] = channel
    return list(reactions.values())
