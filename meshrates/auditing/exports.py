"""Auditing one of our own exports, which states its regions and constants."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrates.auditing import examination
from meshrates.auditing.atlas import Atlas, Place
from meshrates.auditing.diagnosis import Diagnosis
from meshrates.auditing.examination import Subject
from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.certificate.verification import verify
from meshrates.errors import InputError
from meshrates.formats.adapter import reader_for
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies


def intact_export(path: Path) -> tuple[DiscreteModel | None, list[str]]:
    """The model, if the file is still a whole export of ours; if it no longer is, a note."""
    if (read := reader_for(path)) is None:
        return None, []
    try:
        return read(path), []
    except InputError as error:
        reason = str(error).removeprefix(f"{path}: ").removesuffix(" Export it again.")
        return None, [f"meshrates wrote it, but its own record was not used: {reason}"]


def examine_export(path: Path, model: DiscreteModel, given: Mapping[str, float]) -> Audit:
    verification = verify(model)
    if given or verification.problems:
        subjects = [_subject(one, model, given.get(one.name)) for one in model.species]
        result = examination.examine(path, subjects, model.volumes, Atlas(model.mesh, None))
        stale = ["Its rates no longer match its certificate."] if verification.problems else []
        return replace(result, notes=tuple(stale))
    species = tuple(
        AuditedSpecies(
            name=one.name,
            region=" and ".join(one.regions),
            constants=tuple(dict.fromkeys(one.diffusion)),
            source="stated",
            operator=one.operator,
        )
        for one in model.species
    )
    operators = tuple(verification.operators)
    return Audit(
        source=path, voxels=len(model.volumes), species=species, operators=operators, model=model
    )


def _subject(species: DiscreteSpecies, model: DiscreteModel, given: float | None) -> Subject:
    if species.operator is None:
        return Subject(species.name, species.generator)
    operator, regions = model.operators[species.operator], list(map(model.region, species.regions))
    scale = (given or max(species.diffusion)) / operator.diffusion
    members = np.unique(np.concatenate([region.members for region in regions]), axis=0)
    diagnosis = Diagnosis(
        Place(" and ".join(species.regions), regions[0].kind, members),
        tuple((part.cells, scale * part.diffusion) for part in operator.parts),
        "stated" if given is None else "given",
        species.volumes,
    )
    return Subject(species.name, species.generator, diagnosis)
