"""Auditing rates of unknown origin, with or without their mesh."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from meshrates.auditing import confinement
from meshrates.auditing.inference.border_shell import certify_with_shell, shell_rates
from meshrates.auditing.inference.diagnosis import VARYING, Diagnosis, diagnose
from meshrates.auditing.inference.labelled_mesh import LabelledMesh
from meshrates.auditing.result import Audit, AuditedSpecies
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.structure import Structure, check_structure
from meshrates.formats.foreign import ForeignModel
from meshrates.linalg.generators import with_diagonal
from meshrates.mesh.topology import lumped_measures
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.rates.description import NO_REPAIR, remedy
from meshrates.rates.external import certify_rates
from meshrates.rates.operator import Operator
from meshrates.support.arrays import Floats, Sparse

_POSITION = re.compile(r"\b[xyz]\b")

# Relative differences.
_SAME_AS_STATED = 1e-3  # the note shows only four digits
_SAME_RATES = 1e-8  # above the rounding of a recovered constant, which has ten digits
_SAME_CONSTANTS = 1e-9  # likewise, for the ratio of two constants


@dataclass(frozen=True, eq=False)
class Subject:
    """One species' rates, and what they are meant to be if that is known."""

    name: str
    generator: Sparse
    diagnosis: Diagnosis | None = None

    @property
    def moves(self) -> bool:
        return bool(self.generator.nnz)


def find_subjects(
    generators: dict[str, Sparse], volumes: Floats, labelled: LabelledMesh, given: dict[str, float]
) -> list[Subject]:
    return [
        Subject(name, generator, diagnose(generator, volumes, labelled, given.get(name)))
        if generator.nnz
        else Subject(name, generator)
        for name, generator in generators.items()
    ]


def examine(
    source: Path, subjects: Sequence[Subject], volumes: Floats | None, labelled: LabelledMesh | None
) -> Audit:
    """Certify the subjects that have a diagnosis, and check the structure of the others."""
    findings: list[Certificate | Structure] = []
    certified: list[tuple[Subject, Operator, int]] = []
    species = []
    for subject in subjects:
        index = None
        if subject.diagnosis is not None and labelled is not None:
            index = next((at for twin, _, at in certified if _alike(subject, twin)), None)
            if index is None:
                operator = _certify(subject.generator, subject.diagnosis, labelled)
                index = len(findings)
                findings.append(operator.certificate)
                certified.append((subject, operator, index))
        elif subject.moves:
            index = len(findings)
            findings.append(structure_of(subject.generator, volumes))
        species.append(_summary(subject, index, has_mesh=labelled is not None))
    model = None
    if certified and labelled is not None and volumes is not None:
        model = _model(source.stem, subjects, species, certified, volumes, labelled)
    return Audit(
        source=source,
        voxels=subjects[0].generator.shape[0],
        species=tuple(species),
        operators=tuple(findings),
        model=model,
    )


def structure_of(generator: Sparse, volumes: Floats | None) -> Structure:
    """Check the voxels that take part. Without volumes, the figures that need them are None."""
    inside = confinement.reached(generator)
    weights = np.ones(len(inside)) if volumes is None else volumes
    used = np.flatnonzero(inside | (np.diff(generator.indptr) > 0))
    structure = check_structure(sparse.csc_array(generator[used][:, used]), weights[used])
    if volumes is None:
        return replace(structure, steady_state_error=None, jumps_per_molecule=None)
    # A confined species may have volumes or areas of its own, which only the mesh could tell.
    return structure if inside.all() else replace(structure, steady_state_error=None)


def compare_with_stated(audit: Audit, foreign: ForeignModel) -> Audit:
    """Note where the file lists other constants. A script may have rebuilt the rates since.

    A formula in the position is an obstacle, even if it is too weak to show in the rates.
    """
    species = list(audit.species)
    for index, (entry, formula) in enumerate(zip(species, foreign.formulas, strict=False)):
        if entry.source in ("recovered", "fit") and _POSITION.search(formula):
            obstacle = f"{VARYING}, as the file states ({' '.join(formula.split()):.60})"
            species[index] = replace(entry, obstacle=entry.obstacle or obstacle)
    for index, (entry, stated) in enumerate(zip(species, foreign.constants, strict=False)):
        if stated is None or entry.source not in ("recovered", "fit"):
            continue
        if not np.allclose(entry.constants, stated, rtol=_SAME_AS_STATED, atol=0):
            note = f"The file also lists the constant {stated:.4g} for it."
            species[index] = replace(entry, notes=(*entry.notes, note))
    return replace(audit, species=tuple(species))


def with_true_advice(audit: Audit) -> Audit:
    """One obstacle stops the repair of the whole file, so no certificate may then advise it."""
    if audit.plain_diffusion or audit.model is None:
        return audit

    def amended(found: Certificate) -> Certificate:
        advice = (NO_REPAIR if line == remedy(found) else line for line in found.advice)
        return replace(found, advice=tuple(advice))

    findings = (amended(own) if isinstance(own, Certificate) else own for own in audit.operators)
    operators = (
        replace(own, certificate=amended(own.certificate)) for own in audit.model.operators
    )
    model = replace(audit.model, operators=tuple(operators))
    return replace(audit, operators=tuple(findings), model=model)


def _certify(generator: Sparse, diagnosis: Diagnosis, labelled: LabelledMesh) -> Operator:
    mesh, volumes, shell = labelled.mesh, diagnosis.volumes, diagnosis.shell
    inside = confinement.confined(generator, volumes > 0)
    if not (shell and np.isfinite(inside.data).all()):
        return certify_rates(mesh, diagnosis.parts, inside, volumes)
    in_cells = inside - with_diagonal(shell_rates(shell, volumes, labelled))
    operator = certify_rates(mesh, diagnosis.parts, in_cells, volumes)
    return certify_with_shell(operator, shell, inside, volumes, mesh)


def _alike(left: Subject, right: Subject) -> bool:
    """Whether two species' rates are multiples of each other, so one certificate serves both."""
    if left.diagnosis is None or right.diagnosis is None:
        return False
    ours = left.generator / left.diagnosis.diffusion
    theirs = right.generator / right.diagnosis.diffusion
    return (
        same_problem(left.diagnosis, right.diagnosis)
        and np.array_equal(ours.indptr, theirs.indptr)
        and np.array_equal(ours.indices, theirs.indices)
        and np.allclose(ours.data, theirs.data, rtol=_SAME_RATES, atol=0)
    )


def same_problem(left: Diagnosis, right: Diagnosis) -> bool:
    """Whether the right rates for one are a multiple of those for the other."""
    return (
        len(left.parts) == len(right.parts)
        and np.array_equal(left.volumes, right.volumes)
        and all(
            np.array_equal(ours, theirs)
            and np.isclose(a / left.diffusion, b / right.diffusion, rtol=_SAME_CONSTANTS, atol=0)
            for (ours, a), (theirs, b) in zip(left.parts, right.parts, strict=True)
        )
    )


def _summary(subject: Subject, operator: int | None, *, has_mesh: bool) -> AuditedSpecies:
    diagnosis = subject.diagnosis
    if diagnosis is None:
        lost = has_mesh and subject.moves
        obstacle = "its jumps do not make up a region or a membrane of the mesh" if lost else None
        return AuditedSpecies(name=subject.name, operator=operator, obstacle=obstacle)
    return AuditedSpecies(
        name=subject.name,
        region=diagnosis.location.name,
        constants=tuple(constant for _, constant in diagnosis.parts),
        source=diagnosis.source,
        operator=operator,
        obstacle=diagnosis.obstacle,
        notes=diagnosis.notes,
    )


def _model(
    name: str,
    subjects: Sequence[Subject],
    summaries: Sequence[AuditedSpecies],
    certified: Sequence[tuple[Subject, Operator, int]],
    volumes: Floats,
    labelled: LabelledMesh,
) -> DiscreteModel:
    """The certified species alone, with no molecules."""
    indices = [index for _, _, index in certified]
    regions: dict[str, Region] = {}
    species = []
    for subject, summary in zip(subjects, summaries, strict=True):
        if (diagnosis := subject.diagnosis) is None or summary.operator is None:
            continue
        location = diagnosis.location
        measures = lumped_measures(labelled.mesh.points, labelled.simplices(location))
        regions.setdefault(
            location.name, Region(location.name, location.kind, location.members, measures)
        )
        species.append(
            DiscreteSpecies(
                name=subject.name,
                regions=(location.name,),
                diffusion=(diagnosis.diffusion,),
                generator=confinement.confined(subject.generator, diagnosis.volumes > 0),
                volumes=diagnosis.volumes,
                initial=np.zeros(len(volumes), dtype=np.int64),
                operator=indices.index(summary.operator),
            )
        )
    operators = tuple(operator for _, operator, _ in certified)
    times = np.array([0.0, 1.0])
    return DiscreteModel(
        name, labelled.mesh, volumes, tuple(regions.values()), tuple(species), (), operators, times
    )
