"""Auditing one of our own exports, which states its regions and constants."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrates.auditing import examination
from meshrates.auditing.examination import Subject
from meshrates.auditing.inference.diagnosis import Diagnosis, find_obstacle
from meshrates.auditing.inference.labelled_mesh import LabelledMesh, Location
from meshrates.auditing.repair import with_operators
from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.formats.sources import recognise
from meshrates.linalg.generators import jumps_of
from meshrates.model.checks import model_problems
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.model.verification import verify_model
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
    if given or verification.problems:
        labelled = LabelledMesh(model.mesh, None)
        subjects = [
            _subject(species, model, labelled, given.get(species.name)) for species in model.species
        ]
        result = examination.examine(path, subjects, model.volumes, labelled)
        notes = [f"It fails verification. {problem}" for problem in verification.problems[:1]]
        return replace(result, notes=tuple(notes))
    species = tuple(
        AuditedSpecies(
            name=species.name,
            region=" and ".join(species.regions),
            constants=tuple(dict.fromkeys(species.diffusion)),
            source="stated",
            operator=species.operator,
        )
        for species in model.species
    )
    operators = tuple(verification.operators)
    return Audit(
        source=path, voxels=len(model.volumes), species=species, operators=operators, model=model
    )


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
