"""The one way down from any source to a discrete model: recognise, read, plan, solve, certify."""

import os
from pathlib import Path
from typing import NamedTuple

from meshrates.api.arguments import MeshLike, ModelLike, Quantity, Unit
from meshrates.formats.sources import RecognisedFile, recognise
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.mesh.topology import boundary_facets
from meshrates.model.bare import bare_constant, bare_model
from meshrates.model.discrete import DiscreteModel
from meshrates.model.discretise import discretise
from meshrates.model.loading import model_of_network, read_model_file
from meshrates.model.model import Model
from meshrates.model.overrides import UNCHANGED, Overrides
from meshrates.model.verification import with_total_errors
from meshrates.rates.settings import Settings
from meshrates.support.errors import InputError, warn
from meshrates.support.files import recording_inputs


class Placement(NamedTuple):
    """The arguments that put a model on a mesh."""

    mesh: "MeshLike | None" = None
    mesh_unit: "Unit | None" = None
    diffusion: "Quantity | None" = None
    merge_vertices: bool = False
    overrides: Overrides = UNCHANGED


class Loaded(NamedTuple):
    """A model, the files that it came from, and whether it came with its rates."""

    model: DiscreteModel
    inputs: tuple[Path, ...]
    stored: bool = False


def load_source(source: ModelLike, placement: Placement, settings: Settings) -> Loaded:
    found = recognise(source) if isinstance(source, str | os.PathLike) else source
    changes = placement.overrides.given
    if isinstance(found, DiscreteModel):
        _refuse_changes(found.name, placement, settings)
        return Loaded(found, (), stored=True)
    if isinstance(found, Model):
        _refuse("Model", "is complete", placement, "mesh", "diffusion", "mesh_unit")
        model = found._with(placement.overrides) if changes else found
        return Loaded(discretise(model, settings, reuse="set" in changes), found.files)
    if not isinstance(found, RecognisedFile):
        return _bare(found, placement, settings)
    if found.kind == "mesh":
        return _bare(found.path, placement, settings)
    if found.kind == "export":
        _refuse_changes(found.path, placement, settings)
        with recording_inputs() as beside:
            stored = found.exported_model()
        return Loaded(with_total_errors(stored), (found.path, *beside), stored=True)
    model = read_model(found, placement)
    return Loaded(discretise(model, settings, reuse="set" in changes), model.files)


def read_model(file: RecognisedFile, placement: Placement) -> Model:
    """The model of a model file or a network."""
    mesh, unit, diffusion, merge, overrides = placement
    if merge:
        if mesh is None:
            raise InputError(f"{file.path}: to merge vertices, name the mesh with --mesh.")
        mesh = read_mesh(mesh, merge_vertices=True)
    if file.network_format is None:
        return read_model_file(file.path, mesh, unit, diffusion, overrides)
    if mesh is None:
        from meshrates.api.make_mesh import mesh_of_model

        mesh, own_unit = mesh_of_model(file.path) or (None, None)
        unit = unit or own_unit
    return model_of_network(file.path, file.network_format, mesh, unit, diffusion, overrides)


def _bare(source: MeshLike, placement: Placement, settings: Settings) -> Loaded:
    mesh = read_mesh(source, merge_vertices=placement.merge_vertices)
    name = source if isinstance(source, Path) else mesh.name
    _refuse(name, "is a bare mesh", placement, "mesh", "mesh_unit", *Overrides._fields)
    if mesh.points.shape[1] > mesh.dimension and not len(boundary_facets(mesh.cells)):
        warn(
            f"{name} is a closed surface, so this is diffusion on it, and not inside it. "
            f"To fill it, run `meshrates mesh {name} -o filled.msh`."
        )
    return Loaded(
        bare_model(mesh, bare_constant(placement.diffusion), settings), source_files(mesh)
    )


def _refuse_changes(name: object, placement: Placement, settings: Settings) -> None:
    _refuse(name, "already has its rates", placement, "mesh", "diffusion", "mesh_unit")
    _refuse(name, "is not the source of its model", placement, *Overrides._fields)
    if settings != Settings() or placement.merge_vertices:
        raise InputError(f"{name}: already has its rates. To change them, export its source again.")


def _refuse(name: object, reason: str, placement: Placement, *options: str) -> None:
    given = placement._asdict() | placement.overrides.given
    for option in options:
        if given.get(option) is not None:
            raise InputError(f"{name}: {reason}, so --{option.replace('_', '-')} does not apply.")
