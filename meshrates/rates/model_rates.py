"""The voxels and rates of all species on a mesh: by the best method, and refined if asked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrates.certificate.advice import leak
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Group, Mesh
from meshrates.rates.choosing import chosen_operators
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings, check_diffusion
from meshrates.rates.sharing import SharedOperators, SpeciesRates
from meshrates.rates.solving import Solver
from meshrates.support.arrays import Ints
from meshrates.support.blas import one_blas_thread
from meshrates.support.errors import warn


class ModelRates(NamedTuple):
    """`mesh` and `regions` are those that were given, unless they were refined."""

    mesh: Mesh
    regions: Mapping[str, Group]
    voxels: Voxels
    species: list[SpeciesRates]
    operators: tuple[Operator, ...]


@one_blas_thread()
def model_rates(
    mesh: Mesh,
    regions: Mapping[str, Group],
    species: Sequence[Mapping[str, float]],
    settings: Settings,
) -> ModelRates:
    """Each of the `species` has a diffusion constant in each of its regions."""

    moves = {regions[name].kind for own in species for name, value in own.items() if value}

    def solve(carrier: Mesh, *, refining: bool = True) -> SharedOperators:
        rows = dict(
            zip(regions, (simplices_of(carrier, group) for group in carrier.groups), strict=False)
        )
        solver = Solver(carrier, settings, list(rows.values()))
        constants = [[(rows[name], value) for name, value in own.items()] for own in species]
        # Membranes alone keep their flipped triangles, which converge faster at sharp folds.
        if refining and settings.is_automatic and mesh.dimension == 3 and "cells" in moves:
            return SharedOperators(solver.with_voronoi_cells(), constants)
        if isinstance(solver.voxels, VoronoiVoxels) and not moves:
            solver = Solver(carrier, Settings(), list(rows.values()))  # no rates could name them
        return chosen_operators(solver, constants)

    # As the mesh's first groups, the regions are refined along with it.
    shared = solve(replace(mesh, groups=(*regions.values(), *mesh.groups)), refining=False)
    if settings.accuracy is not None:
        from meshrates.rates.accuracy import refined

        shared = refined(shared, solve)
    for certificate in (operator.certificate for operator in shared.operators):
        for sentence in certificate.advice:
            if sentence.startswith(leak(certificate)):
                warn(f"{mesh.name}: {sentence} {certificate.advice[-1]}")
    carrier = shared.solver.mesh
    if len(carrier.points) > len(mesh.points):
        regions = dict(zip(regions, carrier.groups, strict=False))
        mesh = replace(carrier, groups=carrier.groups[len(regions) :])
    return ModelRates(mesh, regions, shared.solver.voxels, shared.rates, tuple(shared.operators))


def whole_mesh_rates(mesh: Mesh, diffusion: float, settings: Settings) -> ModelRates:
    """Of one species, in the one region "domain"."""
    check_diffusion(diffusion)
    regions = {"domain": Group("cells", np.arange(len(mesh.cells)))}
    return model_rates(mesh, regions, [{"domain": diffusion}], settings)


def simplices_of(mesh: Mesh, group: Group) -> Ints:
    """One row of vertex indices for each of the group's cells or facets."""
    if group.kind != "cells":
        return group.members
    return mesh.cells if len(group.members) == len(mesh.cells) else mesh.cells[group.members]
