"""Auditing one of our own exports, which states its regions and constants."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrates.auditing import examination
from meshrates.auditing.examination import Subject
from meshrates.auditing.inference.diagnosis import Diagnosis, find_obstacle
from meshrates.auditing.inference.labelled_mesh import LabelledMesh, Location
from meshrates.auditing.repair import with_operators
from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.certificate.certificate import Certificate
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.formats.sources import recognise
from meshrates.linalg.generators import jumps_of
from meshrates.linalg.laplacians import submatrix
from meshrates.model.checks import model_problems
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.model.verification import verify_model
from meshrates.rates.checks import check_operator
from meshrates.rates.operator import Operator
from meshrates.support.errors import InputError


def intact_export(path: Path) -> tuple[DiscreteModel | None, list[str]]:
    """The model, if the file is an export of ours that has changed in its rates at most.

    If more has changed, a note instead: the file must then be taken for another tool's.
    """
    if (file := recognise(path)).kind != "export":
        return None, []
    try:
        model = file.exported_model()
        reason = next(model_problems(with_operators(model, model.operators)), None)
        # A repair renews the operators, but must not certify any other edit.
        reason = reason or next(
            (f"{e}." for e in model.edits if not e.startswith("operators[")), None
        )
    except InputError as error:
        reason = str(error).removeprefix(f"{path}: ").removesuffix(" Export it again.")
    if reason is None:
        return model, []
    return None, [f"meshrates wrote it, but its own record was not used: {reason}"]


def examine_export(path: Path, model: DiscreteModel, given: Mapping[str, float]) -> Audit:
    verification = verify_model(model)
    notes = tuple(f"It fails verification. {problem}" for problem in verification.problems[:1])
    if (given or notes) and isinstance(model.voxels, VoronoiVoxels):
        return replace(_on_voronoi_cells(path, model, given), notes=notes)
    if given or notes:
        labelled = LabelledMesh(model.mesh, None)
        subjects = [
            _subject(species, model, labelled, given.get(species.name)) for species in model.species
        ]
        result = examination.examine(path, subjects, model.volumes, labelled)
        return replace(result, notes=notes)
    return _audit_of(path, model, model.operators, verification.operators, ())


def _audit_of(
    path: Path,
    model: DiscreteModel,
    operators: Sequence[Operator],
    certificates: Sequence[Certificate],
    given: Collection[str],
) -> Audit:
    species = tuple(
        AuditedSpecies(
            name=species.name,
            region=" and ".join(species.regions),
            constants=tuple(dict.fromkeys(species.diffusion)),
            source="given" if species.name in given else "stated",
            operator=species.operator,
        )
        for species in model.species
    )
    checked = zip(operators, certificates, strict=True)
    model = replace(model, operators=tuple(replace(old, certificate=new) for old, new in checked))
    voxels = len(model.volumes)
    return Audit(
        source=path, voxels=voxels, species=species, operators=model.certificates, model=model
    )


def _on_voronoi_cells(path: Path, model: DiscreteModel, given: Mapping[str, float]) -> Audit:
    """Each species' own rates, measured on cells that no other tool's rates would have."""
    operators: list[Operator] = []
    species = list(model.species)
    for index, entry in enumerate(species):
        if entry.operator is not None:
            stored, largest = (
                model.operators[entry.operator],
                given.get(entry.name, max(entry.diffusion)),
            )
            scale = largest / stored.diffusion
            parts = tuple(replace(part, diffusion=scale * part.diffusion) for part in stored.parts)
            rates = submatrix(entry.generator, stored.voxels)
            constants = tuple(largest * (own / max(entry.diffusion)) for own in entry.diffusion)
            species[index] = replace(entry, diffusion=constants, operator=len(operators))
            operators.append(replace(stored, generator=rates, parts=parts))
    certificates = [check_operator(model.voxels, operator)[0] for operator in operators]
    return _audit_of(path, replace(model, species=tuple(species)), operators, certificates, given)


def _subject(
    species: DiscreteSpecies, model: DiscreteModel, labelled: LabelledMesh, given: float | None
) -> Subject:
    if species.operator is None:
        return Subject(species.name, species.generator)
    operator, regions = model.operators[species.operator], list(map(model.region, species.regions))
    scale = (given or max(species.diffusion)) / operator.diffusion
    members = np.unique(np.concatenate([region.members for region in regions]), axis=0)
    diagnosis = Diagnosis(
        Location(" and ".join(species.regions), regions[0].kind, members),
        tuple((part.cells, scale * part.diffusion) for part in operator.parts),
        "stated" if given is None else "given",
        species.volumes,
        find_obstacle(jumps_of(species.generator), species.volumes, labelled),
    )
    return Subject(species.name, species.generator, diagnosis)
