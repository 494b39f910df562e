"""From solved domains, each with a diffusion constant, to one certified operator."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TypeAlias

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.linalg.generators import assemble
from meshrates.mesh.mesh import Mesh
from meshrates.rates.certifying import Uncertified, certified
from meshrates.rates.operator import Operator, Part
from meshrates.rates.settings import Settings, check_diffusion
from meshrates.rates.solving import Media, Solver
from meshrates.support.arrays import Floats, Ints
from meshrates.support.blas import one_blas_thread

Constants: TypeAlias = Sequence[tuple[Ints, float]]  # disjoint simplices, each with its constant


@one_blas_thread()
def build_operator(
    mesh: Mesh, constants: Constants, settings: Settings, volumes: Floats | None = None
) -> Operator:
    """The operator of a single species, which must move somewhere, by one method throughout."""
    check_diffusion(max(constant for _, constant in constants))
    solver = Solver(mesh, settings, volumes=volumes)
    return operator_on(solver, media_of(solver, constants))


def media_of(solver: Solver, constants: Constants) -> Media:
    """Join the simplices that have the same constant."""
    media, cells = [], solver.mesh.cells
    for constant in sorted({float(constant) for _, constant in constants}, reverse=True):
        check_diffusion(constant, zero_allowed=True)
        own = [simplices for simplices, other in constants if other == constant]
        if len(own) > 1:  # in a form that does not depend on how the regions are listed
            rows = np.concatenate(own)
            own = [cells if rows.shape == cells.shape else rows[np.lexsort(rows.T)]]
        media.append((solver.voxels.within(own[0]), constant))
    return media


def volumes_of(solver: Solver, media: Media) -> Floats:
    """The species' own volume or area in every voxel of the mesh."""
    if solver.given_volumes is not None:
        return solver.given_volumes
    return sum((domain.measures for domain, _ in media[1:]), media[0][0].measures)


def operator_on(solver: Solver, media: Media) -> Operator:
    method, cells = solver.method(media[0][0]), solver.voxels
    moving = [(domain, constant) for domain, constant in media if constant > 0]
    meter = solver.meter(media).start(exit_times=not method.voronoi_cells)
    parts = [Part(constant, domain.simplices) for domain, constant in media]
    basis: list[Evidence] | VoronoiVoxels
    if isinstance(cells, VoronoiVoxels):
        basis, terms = cells, voronoi_terms(cells, parts)
    else:
        basis = [solver.solved(domain)[0] for domain, _ in moving]
        parts[: len(moving)] = [
            replace(solver.solved(domain)[1], diffusion=constant) for domain, constant in moving
        ]
        terms = edge_terms(basis, parts)
    voxels = np.flatnonzero(sum(domain.measures for domain, _ in media))
    volumes = volumes_of(solver, media)[voxels]
    settings = asdict(solver.settings) | {"given_volumes": solver.given_volumes is not None}
    generator = assemble(terms, voxels, volumes)
    rates = Uncertified(generator, volumes, voxels, tuple(parts), method.name, settings)
    return certified(solver.mesh, rates, basis, meter)


def edge_terms(evidence: Sequence[Evidence], parts: Sequence[Part]) -> list[tuple[Ints, Floats]]:
    """The neighbours and weights of each moving part, for `assemble`."""
    moving = [part for part in parts if part.diffusion > 0]
    return [
        (found.geometry.ends, part.diffusion * found.solution.weights)
        for found, part in zip(evidence, moving, strict=True)
    ]


def voronoi_terms(voxels: VoronoiVoxels, parts: Sequence[Part]) -> list[tuple[Ints, Floats]]:
    """The same from Voronoi cells."""
    domains = [
        (voxels.joined([part.cells]), part.diffusion) for part in parts if part.diffusion > 0
    ]
    return [(domain.neighbours, constant * domain.weights) for domain, constant in domains]
