"""From solved domains, each with a diffusion constant, to one certified operator."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TypeAlias

import numpy as np

from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.voxels import Domain
from meshrates.linalg.generators import assemble
from meshrates.mesh.mesh import Mesh
from meshrates.rates.certifying import Uncertified, certified
from meshrates.rates.operator import Operator, Part
from meshrates.rates.settings import Settings, check_diffusion
from meshrates.rates.solving import Solver
from meshrates.support.arrays import Floats, Ints

Constants: TypeAlias = Sequence[tuple[Ints, float]]  # disjoint simplices, each with its constant
Media: TypeAlias = Sequence[tuple[Domain, float]]  # one domain for each constant, the largest first


def build_operator(
    mesh: Mesh, constants: Constants, settings: Settings, volumes: Floats | None = None
) -> Operator:
    """The operator of a single species, which must move somewhere."""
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
    moving = [(domain, constant) for domain, constant in media if constant > 0]
    problems = [solver.problem(domain) for domain, _ in moving]
    volumes = volumes_of(solver, media)
    if len(media) == 1 and solver.given_volumes is None:
        meter = problems[0].meter
    else:
        shares = [(domain.triangulation[0], constant / media[0][1]) for domain, constant in moving]
        meter = ErrorMeter(LinearReference(shares, volumes))
    evidence = [solver.solved(domain)[0] for domain, _ in moving]
    parts = tuple(
        replace(solver.solved(domain)[1], diffusion=constant)
        if constant
        else Part(0.0, domain.simplices)
        for domain, constant in media
    )
    voxels = np.flatnonzero(sum(domain.measures for domain, _ in media))
    terms = [
        (domain.neighbours, constant * found.solution.weights)
        for found, (domain, constant) in zip(evidence, moving, strict=True)
    ]
    settings = asdict(solver.settings) | {"given_volumes": solver.given_volumes is not None}
    generator, method = assemble(terms, voxels, volumes[voxels]), solver.method(media[0][0]).name
    rates = Uncertified(generator, volumes[voxels], voxels, parts, method, settings)
    return certified(solver.mesh, rates, evidence, meter)
