"""Auditing another tool's file, in which the species, regions and constants must be found."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrates.auditing import examination
from meshrates.auditing.examination import Subject
from meshrates.auditing.given import Constants, by_species
from meshrates.auditing.inference import mesh_matching
from meshrates.auditing.inference.diagnosis import is_balanced
from meshrates.auditing.inference.labelled_mesh import LabelledMesh
from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.formats.foreign import ForeignModel
from meshrates.formats.interleaving import separate
from meshrates.linalg.generators import jumps_of
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.arrays import Sparse
from meshrates.support.errors import InputError

_NO_MESH = (
    "Without a mesh only the structure was checked: not the diffusion constants, the speed of "
    "diffusion, the backward error, or whether the rates cut the mesh. Give it with --mesh."
)
_PLACEHOLDERS = (
    "The file's voxel volumes are not those that its rates were made with, so the mesh's were "
    "used. Reactions that depend on the volume still use the file's."
)


def examine_foreign(
    path: Path, foreign: ForeignModel, mesh: Mesh | None, diffusion: Constants | None
) -> tuple[Audit, list[Subject], LabelledMesh | None]:
    """The outcome, and what a repair needs: the species, and the mesh in the file's order."""
    volumes = foreign.volumes
    if volumes is not None and not (np.isfinite(volumes) & (volumes > 0)).all():
        raise InputError(f"{path}: some voxel volumes are not positive numbers. Assemble it again.")
    count = foreign.species_count or _species_count(foreign.matrix, mesh, path)
    names = foreign.names or tuple(f"species {number}" for number in range(1, count + 1))
    given = by_species(diffusion, names, path)
    generators, conversions = separate(foreign.matrix, count)
    if conversions:
        return _coupled(path, foreign, names, conversions), [], None
    by_name = dict(zip(names, generators, strict=True))
    if _has_placeholder_volumes(path, foreign, mesh, generators):
        foreign = replace(foreign, volumes=None, notes=(*foreign.notes, _PLACEHOLDERS))
        volumes = None
    labelled, notes = _labelled_mesh(path, foreign, mesh)
    if labelled is None:
        subjects = [Subject(*pair) for pair in by_name.items()]
    else:
        volumes, unit_notes = mesh_matching.in_mesh_unit(labelled.mesh, volumes)
        notes += unit_notes
        if mesh is not None:
            mesh_matching.check_match(labelled, volumes, generators, path)
        elif difference := mesh_matching.volume_difference(labelled.mesh, volumes):
            notes.append(f"{difference}. The file's volumes were used.")
        subjects = examination.find_subjects(by_name, volumes, labelled, given)
    result = examination.examine(path, subjects, volumes, labelled)
    result = examination.compare_with_stated(result, foreign)
    return replace(result, notes=(*foreign.notes, *notes)), subjects, labelled


def _has_placeholder_volumes(
    path: Path, foreign: ForeignModel, mesh: Mesh | None, generators: Sequence[Sparse]
) -> bool:
    """Whether the mesh's volumes balance more species than the file's, which may be all ones."""
    if foreign.volumes is None or (mesh is not None and np.ptp(foreign.volumes) > 0):
        return False  # a mesh from elsewhere that has other volumes is more likely the wrong one
    on_file = sum(is_balanced(rates, foreign.volumes) for rates in generators)
    if on_file == len(generators):
        return False
    labelled = _labelled_mesh(path, replace(foreign, volumes=None), mesh)[0]
    if labelled is None or len(labelled.mesh.points) != len(foreign.volumes):
        return False
    own = mesh_matching.in_mesh_unit(labelled.mesh, None)[0]
    return sum(is_balanced(rates, own) for rates in generators) > on_file


def _labelled_mesh(
    path: Path, foreign: ForeignModel, given: Mesh | None
) -> tuple[LabelledMesh | None, list[str]]:
    if given is None and not foreign.holds_mesh:
        return None, [_NO_MESH]
    try:
        mesh = given or read_mesh(path)
        mesh, notes = mesh_matching.match_mesh(mesh, foreign.points, foreign.volumes, path)
    except InputError as error:
        if given is not None:
            raise
        reason = str(error).removeprefix(f"{path}: ").removeprefix(f"{path.name} is not its mesh: ")
        return None, [f"The mesh in the file is of no use: {reason}", _NO_MESH]
    return LabelledMesh(mesh, foreign.labels), notes


def _species_count(matrix: Sparse, mesh: Mesh | None, path: Path) -> int:
    """Count a bare matrix's species. Jumps within one move the index by multiples of the count."""
    size = int(matrix.shape[0])
    if mesh is None:
        entries = jumps_of(matrix).tocoo()
        return math.gcd(size, int(np.gcd.reduce(entries.row - entries.col))) if entries.nnz else 1
    if size % len(mesh.points):
        raise InputError(
            f"{path}: {mesh.name} is not its mesh: {size:,} rows are no multiple of "
            f"{len(mesh.points):,} vertices. Give the mesh that it was made from."
        )
    return size // len(mesh.points)


def _coupled(path: Path, foreign: ForeignModel, names: Sequence[str], conversions: int) -> Audit:
    total = jumps_of(foreign.matrix).nnz
    return Audit(
        source=path,
        voxels=foreign.matrix.shape[0] // len(names),
        species=tuple(AuditedSpecies(name=name) for name in names),
        operators=(examination.structure_of(foreign.matrix, None),),
        obstacle=f"{conversions:,} of its {total:,} jumps turn one species into another",
        notes=(*foreign.notes, "So only its structure was checked."),
    )
