"""How wrong is the model that I already have?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from meshrates.auditing import examination, jumps, matching
from meshrates.auditing.atlas import Atlas
from meshrates.auditing.examination import Subject
from meshrates.auditing.exports import examine_export, intact_export
from meshrates.auditing.repair import NewRates, repair_export, repair_subjects
from meshrates.auditing.result import Audit, AuditedSpecies, Repair
from meshrates.errors import CheckFailed, InputError, suggestion
from meshrates.formats.foreign import ForeignFormat, ForeignModel, foreign_format
from meshrates.formats.interleaving import interleave, separate
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh, source_files
from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Sparse
from meshrates.support.files import PathLike, check_target, existing_file, staged_files

if TYPE_CHECKING:
    import meshio

Constants: TypeAlias = float | Sequence[float] | Mapping[str, float]

_NO_MESH = (
    "Without a mesh only the structure was checked: not the diffusion constants, the speed of "
    "diffusion, the backward error, or whether the rates cut the mesh. Give it with --mesh."
)


@np.errstate(all="ignore")  # rates that are not finite are a finding
def audit(
    source: PathLike,
    *,
    mesh: "PathLike | Mesh | meshio.Mesh | None" = None,
    diffusion: Constants | None = None,
    repair: PathLike | None = None,
) -> Audit:
    """Certify the rates in a file that another tool made, and replace them if asked.

    Parameters
    ----------
    source
        A URDME `umod`, a PyURDME input file, or a Matrix Market matrix. It is never altered.
    mesh
        The mesh that the rates were made on, in any unit and vertex order, if the file has none.
    diffusion
        The intended constants, in the file's units: one for all species, one for each, or some
        by name. The others are recovered from the rates.
    repair
        Where to write the same file with `auto` rates.
    """
    path = existing_file(source)
    file_format = foreign_format(path)
    given_mesh = None if mesh is None else read_mesh(mesh)
    inputs = [path, *(source_files(given_mesh) if given_mesh else ())]
    target = None if repair is None else Path(repair)
    if target is not None:
        check_target(target, inputs)

    export, notes = intact_export(path)
    if export is not None:
        if given_mesh is not None:
            matching.match_mesh(given_mesh, export.mesh.points, None, path)
        result = examine_export(path, export, _given(diffusion, export.species_names, path))
        if target is None:
            return result
        if diffusion is not None:
            raise InputError(f"{path}: it states its constants. To change them, export it again.")
        _require_plain_diffusion(result)
        export = repair_export(export)
        new = NewRates.of(export)
    else:
        result, subjects, atlas = _examine(path, file_format.read(path), given_mesh, diffusion)
        result = replace(result, notes=(*notes, *result.notes))
        if target is None:
            return result
        _require_plain_diffusion(result)
        if atlas is None:
            raise InputError(f"{path}: it holds no mesh to make new rates on. Give --mesh.")
        new = repair_subjects(subjects, atlas.mesh)
    return replace(result, repair=_write(file_format, inputs, target, new, export))


def _examine(
    path: Path, foreign: ForeignModel, mesh: Mesh | None, diffusion: Constants | None
) -> tuple[Audit, list[Subject], Atlas | None]:
    volumes = foreign.volumes
    if volumes is not None and not (np.isfinite(volumes) & (volumes > 0)).all():
        raise InputError(f"{path}: some voxel volumes are not positive numbers. Assemble it again.")
    count = foreign.species_count or _species_count(foreign.matrix, mesh, path)
    names = foreign.names or tuple(f"species {number}" for number in range(1, count + 1))
    given = _given(diffusion, names, path)
    generators, conversions = separate(foreign.matrix, count)
    if conversions:
        return _coupled(path, foreign, names, conversions), [], None
    by_name = dict(zip(names, generators, strict=True))
    atlas, notes = _atlas(path, foreign, mesh)
    if atlas is None:
        subjects = [Subject(*pair) for pair in by_name.items()]
    else:
        volumes, unit_notes = matching.in_mesh_unit(atlas.mesh, volumes)
        notes += unit_notes
        if mesh is not None:
            matching.check_match(atlas, volumes, generators, path)
        elif difference := matching.volume_difference(atlas.mesh, volumes):
            notes.append(f"{difference}. The file's volumes were used.")
        subjects = examination.find_subjects(by_name, volumes, atlas, given)
    result = examination.examine(path, subjects, volumes, atlas)
    result = examination.compare_with_stated(result, foreign)
    return replace(result, notes=(*foreign.notes, *notes)), subjects, atlas


def _atlas(path: Path, foreign: ForeignModel, given: Mesh | None) -> tuple[Atlas | None, list[str]]:
    if given is None and not foreign.holds_mesh:
        return None, [_NO_MESH]
    try:
        mesh = given or read_mesh(path)
        mesh, notes = matching.match_mesh(mesh, foreign.points, foreign.volumes, path)
    except InputError as error:
        if given is not None:
            raise
        reason = str(error).removeprefix(f"{path}: ")
        return None, [f"The mesh in the file is of no use: {reason}", _NO_MESH]
    return Atlas(mesh, foreign.labels), notes


def _species_count(matrix: Sparse, mesh: Mesh | None, path: Path) -> int:
    """For a bare matrix. Jumps within a species move the index by multiples of the count."""
    size = int(matrix.shape[0])
    if mesh is None:
        entries = jumps.jumps(matrix)
        return math.gcd(size, int(np.gcd.reduce(entries.row - entries.col))) if entries.nnz else 1
    if size % len(mesh.points):
        raise InputError(
            f"{path}: {mesh.name} is not its mesh: {size:,} rows are no multiple of "
            f"{len(mesh.points):,} vertices. Give the mesh that it was made from."
        )
    return size // len(mesh.points)


def _coupled(path: Path, foreign: ForeignModel, names: Sequence[str], conversions: int) -> Audit:
    total = jumps.jumps(foreign.matrix).nnz
    return Audit(
        source=path,
        voxels=foreign.matrix.shape[0] // len(names),
        species=tuple(AuditedSpecies(name=name) for name in names),
        operators=(examination.structure_of(foreign.matrix, None),),
        obstacle=f"{conversions:,} of its {total:,} jumps turn one species into another",
        notes=(*foreign.notes, "So only its structure was checked."),
    )


def _given(diffusion: Constants | None, names: Sequence[str], path: Path) -> dict[str, float]:
    if diffusion is None:
        return {}
    if isinstance(diffusion, Mapping):
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        given = {k if k in names else numbered.get(k, k): float(v) for k, v in diffusion.items()}
    else:
        values = np.ravel(np.asarray(diffusion, dtype=float))
        if len(values) not in (1, len(names)):
            raise InputError(
                f"{path}: it has {len(names)} species, and {len(values)} constants were given. "
                "Give one for all, one for each, or NAME=VALUE."
            )
        given = dict(zip(names, np.broadcast_to(values, len(names)).tolist(), strict=True))
    for name, constant in given.items():
        if name not in names:
            raise InputError(f"{path}: it has no species '{name}'. {suggestion(name, names)}")
        if not 0 < constant < math.inf:
            raise InputError(f"a diffusion constant must be above 0 and finite, not {constant:g}.")
    return given


def _require_plain_diffusion(result: Audit) -> None:
    obstacles = [result.obstacle]
    obstacles += [f"for {one.name}, {one.obstacle}" for one in result.species if one.obstacle]
    if obstacle := next(filter(None, obstacles), None):
        raise CheckFailed(
            f"{result.source}: not repaired, since it is not plain diffusion: {obstacle}. "
            "New rates would change what the model means."
        )


def _write(
    file_format: ForeignFormat,
    inputs: Sequence[Path],
    target: Path,
    new: NewRates,
    export: DiscreteModel | None,
) -> Repair:
    repair = Repair(target, tuple(one.certificate for one in new.operators), tuple(new.users))
    if repair.verdict == "invalid":
        raise CheckFailed(f"{inputs[0]}: no valid rates were found on its mesh. Inspect the mesh.")
    with staged_files(inputs) as staging:
        file_format.repair(inputs[0], target, staging, interleave(new.generators), export)
    return repair
