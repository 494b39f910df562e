"""Better rates for the same species, regions, constants and volumes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrates.auditing import confinement
from meshrates.auditing.examination import Subject, same_problem
from meshrates.auditing.inference.border_shell import certify_with_shell, shell_rates
from meshrates.auditing.inference.diagnosis import Diagnosis
from meshrates.auditing.inference.labelled_mesh import LabelledMesh
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.linalg.generators import embed, jumps_of, with_diagonal
from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel
from meshrates.model.walls import walls_for
from meshrates.rates.building import build_operator, media_of, operator_on
from meshrates.rates.methods import dmbe
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.rates.solving import Solver
from meshrates.support.arrays import Floats, Ints, Sparse


class NewRates(NamedTuple):
    """A generator for each species, the distinct operators, and the species that use each.

    For an export of ours, also the whole repaired model.
    """

    generators: list[Sparse]
    operators: list[Operator]
    users: list[tuple[str, ...]]
    export: DiscreteModel | None = None


def repair_subjects(subjects: Sequence[Subject], labelled: LabelledMesh) -> NewRates:
    new = NewRates([], [], [])
    solved: list[tuple[Diagnosis, Sparse]] = []
    for subject in subjects:
        if (diagnosis := subject.diagnosis) is None:
            new.generators.append(subject.generator)
            continue
        index = next(
            (i for i, (earlier, _) in enumerate(solved) if same_problem(diagnosis, earlier)), -1
        )
        if index < 0:
            operator, rates = _solve(diagnosis, labelled)
            solved.append((diagnosis, rates))
            new.operators.append(operator)
            new.users.append(())
        new.users[index] += (subject.name,)
        first, rates = solved[index]
        # Jumps across the region's border stay: they bring back molecules that are made outside.
        others = confinement.split(subject.generator, diagnosis.volumes > 0)[1]
        others.data[~np.isfinite(others.data) | (others.data < 0)] = 0
        scaled = rates * (diagnosis.diffusion / first.diffusion)
        new.generators.append(with_diagonal(scaled + others))
    return new


def _solve(diagnosis: Diagnosis, labelled: LabelledMesh) -> tuple[Operator, Sparse]:
    """The certified operator, and its jumps over all voxels."""
    mesh, volumes, shell = labelled.mesh, diagnosis.volumes, diagnosis.shell
    operator = _best_operator(mesh, diagnosis.parts, volumes)
    rates = jumps_of(_over_all_voxels(operator, diagnosis.diffusion, mesh))
    if shell:
        rates = (rates + shell_rates(shell, volumes, labelled)).maximum(0)
        operator = certify_with_shell(operator, shell, with_diagonal(rates), volumes, mesh)
    return operator, rates


def repair_export(model: DiscreteModel) -> NewRates:
    """One of our own models with `auto` rates, and the certificates to match."""
    mesh, operators = model.mesh, []
    borders = [region.simplices(mesh) for region in model.regions]
    solver = Solver(mesh, Settings(), borders)
    if on_voronoi_cells := isinstance(model.voxels, VoronoiVoxels):
        solver = solver.with_voronoi_cells()
    for index, operator in enumerate(model.operators):
        parts = [(part.cells, part.diffusion) for part in operator.parts]
        # The same cells, or the same flips, give the same volumes.
        if on_voronoi_cells or any(part.flips.size for part in operator.parts):
            operators.append(operator_on(solver, media_of(solver, parts)))
        else:
            volumes = next(
                species.volumes for species in model.species if species.operator == index
            )
            operators.append(_best_operator(mesh, parts, volumes))
    model = with_operators(model, operators)
    users = [model.users(index) for index in range(len(operators))]
    return NewRates([species.generator for species in model.species], operators, users, model)


def with_operators(model: DiscreteModel, operators: Sequence[Operator]) -> DiscreteModel:
    """The model in which each species moves by its constant times its one of `operators`."""
    species = list(model.species)
    for index, entry in enumerate(species):
        if entry.operator is not None:
            rates = _over_all_voxels(operators[entry.operator], max(entry.diffusion), model.mesh)
            species[index] = replace(entry, generator=rates)
    model = replace(model, species=tuple(species), operators=tuple(operators))
    return replace(model, walls=walls_for(model, model.walls))


def _best_operator(mesh: Mesh, parts: Sequence[tuple[Ints, float]], volumes: Floats) -> Operator:
    """Flips would change the volumes, so flat triangles get `dmbe`, as tetrahedra do."""
    is_flat = mesh.points.shape[1] == 2 and parts[0][0].shape[1] == 3
    settings = Settings(method=dmbe.METHOD.name) if is_flat else Settings()
    return build_operator(mesh, parts, settings, volumes)


def _over_all_voxels(operator: Operator, diffusion: float, mesh: Mesh) -> Sparse:
    rates = embed(operator.generator, operator.voxels, len(mesh.points))
    return rates * np.divide(diffusion, operator.diffusion)
