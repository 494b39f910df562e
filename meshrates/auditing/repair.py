"""Better rates for the same species, regions, constants and volumes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshrates.auditing import jumps
from meshrates.auditing.diagnosis import Diagnosis
from meshrates.auditing.examination import Subject, same_problem
from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel
from meshrates.rates.factory import build_operator
from meshrates.rates.generator import embed
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.support.arrays import Sparse


def repair_subjects(subjects: Sequence[Subject], mesh: Mesh) -> tuple[list[Sparse], list[Operator]]:
    """A generator for each subject, and the distinct operators behind them."""
    solved: list[tuple[Diagnosis, Operator]] = []
    generators = []
    for subject in subjects:
        if (diagnosis := subject.diagnosis) is None:
            generators.append(subject.generator)
            continue
        operator = next((one for twin, one in solved if same_problem(diagnosis, twin)), None)
        if operator is None:
            parts = list(diagnosis.parts)
            operator = build_operator(mesh, parts, Settings(), volumes=diagnosis.volumes)
            solved.append((diagnosis, operator))
        rates = jumps.jumps(_over_all_voxels(operator, diagnosis.diffusion, mesh))
        # Jumps across the region's border stay: they bring back molecules that are made outside.
        others = jumps.split(subject.generator, diagnosis.volumes > 0)[1]
        others.data[~np.isfinite(others.data) | (others.data < 0)] = 0
        generators.append(jumps.with_diagonal(rates + others))
    return generators, [operator for _, operator in solved]


def repair_export(model: DiscreteModel) -> DiscreteModel:
    """One of our own models with `auto` rates, and the certificates to match."""
    operators = []
    for index, operator in enumerate(model.operators):
        volumes = next(one.volumes for one in model.species if one.operator == index)
        parts = [(part.cells, part.diffusion) for part in operator.parts]
        # The volumes of flipped triangles fit no other rates, and `auto` would choose the same.
        flipped = any(part.flips.size for part in operator.parts)
        operators.append(
            operator if flipped else build_operator(model.mesh, parts, Settings(), volumes=volumes)
        )
    species = tuple(
        one
        if one.operator is None or operators[one.operator] is model.operators[one.operator]
        else replace(
            one, generator=_over_all_voxels(operators[one.operator], max(one.diffusion), model.mesh)
        )
        for one in model.species
    )
    return replace(model, species=species, operators=tuple(operators))


def _over_all_voxels(operator: Operator, diffusion: float, mesh: Mesh) -> Sparse:
    rates = embed(operator.generator, operator.voxels, len(mesh.points))
    return rates * (diffusion / operator.diffusion)
