"""What the report measures beyond the certificate: the same figures for plain FEM and clipping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from meshrates.certificate import total
from meshrates.certificate.backward import Evidence, backward_figures
from meshrates.certificate.candidate import Candidate
from meshrates.certificate.forward import forward_errors, mode_error
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.moment import eta_moment, moment_errors
from meshrates.certificate.solution import Solution
from meshrates.certificate.step_response import StepResponse
from meshrates.fem.linear_reference import LinearReference
from meshrates.fem.tensors import squared_norms
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.mesh.quality import cell_quality
from meshrates.model.discrete import DiscreteModel
from meshrates.plots.pictures import CellErrors
from meshrates.rates.certifying import Uncertified, candidate_of
from meshrates.rates.methods.nnfem import nnfem
from meshrates.rates.operator import Operator
from meshrates.rates.problem import Problem
from meshrates.rates.rebuilding import rebuild
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.errors import Mismatch
from meshrates.support.threads import in_background

_ROUNDING = 1e-12  # of the largest weight: a right angle's zero may come out just below 0


@dataclass(frozen=True)
class Contender:
    """One set of rates. Its `figures` have the names of a certificate's, and `step_error`."""

    figures: Mapping[str, Any]
    mode_errors: Floats


@dataclass(frozen=True)
class Measurements:
    """Of several pieces, the modes are those of the piece on which our rates do worst."""

    ours: Contender
    fem: Contender
    clipped: Contender
    exact_modes: Floats
    local_errors: CellErrors
    clipped_local_errors: CellErrors
    step_times: Floats
    step_errors: Floats
    clipped_step_errors: Floats
    negative_share: float
    quality: Floats


def measure(model: DiscreteModel, operator: Operator) -> Measurements:
    mesh, diffusion, rates = model.mesh, operator.diffusion, Uncertified.of(operator)
    rebuilt = rebuild(mesh, operator)
    reference, meter = rebuilt.reference, ErrorMeter(rebuilt.reference).start()
    response = StepResponse(reference)
    clipped_steps = in_background(lambda: response.errors(*reference.clipped))
    clipping = _clipping(reference, candidate_of(mesh, rates, ()))
    clipped, clipped_modes = _figures(meter, *reference.clipped)
    clipped["eta_moment"] = eta_moment(mesh.points, clipping, reference)
    clipped["jumps_per_molecule"] = np.average(
        -clipping.generator.diagonal(), weights=clipping.volumes
    )
    if isinstance(model.voxels, VoronoiVoxels):
        candidate = candidate_of(mesh, rates, model.voxels)
        if (found := total.on_voronoi_cells(mesh, candidate, meter)) is None:
            raise Mismatch("the rates cut the mesh apart")
        modes: Sequence[Floats] = [solver.fem_modes for solver in found[1]]
        steps = response.errors_on_cells(found[1])
        local = [_by_voxel(mesh.points, own, reference) for own in (candidate, clipping)]
    else:
        matrix = reference.matrix_of_rates(operator.generator, operator.voxels, diffusion)
        modes, steps = meter.errors(matrix).modes_by_piece, response.errors(matrix)
        evidence = [_clipped_evidence(Problem(own.original)) for own in reference.geometries]
        clipped["eta_frobenius"] = backward_figures(evidence, "frobenius")["eta_frobenius"]
        local = [_by_cell(mesh.points, parts) for parts in (rebuilt.evidence, evidence)]
    fem_weights = [geometry.fem_weights for geometry in reference.geometries]
    fem, fem_modes = _figures(meter, reference.matrix(fem_weights), reference.volumes)
    del fem["exit_time_error"]  # which is measured against FEM itself
    exact = [piece.modes for piece in meter.quadratic]
    piece = int(np.argmax([mode_error(a[: len(b)], b) for a, b in zip(modes, exact, strict=True)]))

    def contender(figures: Mapping[str, Any], own: Sequence[Floats]) -> Contender:
        return Contender(figures, own[piece][: len(exact[piece])] / exact[piece] - 1)

    weights = [geometry.original.fem_weights for geometry in reference.geometries]
    return Measurements(
        ours=contender(operator.certificate.to_json() | {"step_error": steps.max()}, modes),
        fem=contender(fem, fem_modes),
        clipped=contender(clipped | {"step_error": clipped_steps.result().max()}, clipped_modes),
        exact_modes=diffusion * exact[piece],
        local_errors=local[0],
        clipped_local_errors=local[1],
        step_times=response.times / diffusion,
        step_errors=steps,
        clipped_step_errors=clipped_steps.result(),
        negative_share=float(np.mean(np.concatenate([s < -_ROUNDING * s.max() for s in weights]))),
        quality=np.concatenate([cell_quality(mesh.points, part.cells) for part in rebuilt.parts]),
    )


def _figures(
    meter: ErrorMeter, matrix: Sparse, volumes: Floats
) -> tuple[dict[str, Any], Sequence[Floats]]:
    """Of a symmetric Laplacian, whose steady state is exact; and its modes on each piece."""
    errors = forward_errors(meter.reference, matrix, volumes)
    rates = [
        own._replace(volumes=volumes[piece.vertices])
        for own, piece in zip(
            total.on_mesh_edges(meter, matrix), meter.reference.pieces, strict=True
        )
    ]
    figures = total.total_figures(meter, rates, errors.modes_by_piece, 1.0)
    figures |= {"exit_time_error": errors.exit_time_error, "steady_state_error": 0.0}
    return figures, errors.modes_by_piece


def _clipping(reference: LinearReference, ours: Candidate) -> Candidate:
    matrix, volumes = reference.clipped
    return replace(
        ours,
        generator=sparse.csc_array(matrix @ sparse.diags_array(-ours.diffusion / volumes)),
        volumes=volumes,
        voxels=reference.vertices,
        constants=ours.constants[np.searchsorted(ours.voxels, reference.vertices)],
    )


def _clipped_evidence(problem: Problem) -> Evidence:
    solution = problem.with_evidence(Solution(nnfem(problem.geometry)))
    return Evidence(problem.geometry, solution, problem.drift)


def _by_cell(points: Floats, parts: Sequence[Evidence]) -> CellErrors:
    """The worst place is the one that the certificate's advice names."""
    parts = [part for part in parts if part.geometry.dimension == parts[0].geometry.dimension]
    cells = np.concatenate([part.geometry.vertices[part.geometry.cells] for part in parts])
    errors = np.concatenate([part.cell_errors for part in parts])
    weights = np.concatenate([p.geometry.measures * squared_norms(p.tensors) for p in parts])
    return CellErrors(cells, errors, weights, points[cells[weights.argmax()]].mean(axis=0))


def _by_voxel(points: Floats, candidate: Candidate, reference: LinearReference) -> CellErrors:
    """Each cell has the mean of the moment errors at its corners."""
    errors, weights = np.zeros((2, len(points)))
    errors[candidate.voxels] = moment_errors(points, candidate, reference)
    weights[candidate.voxels] = candidate.volumes * errors[candidate.voxels] ** 2
    cells: Ints = reference.vertices[np.concatenate(reference.cells_by_part())]
    worst = reference.vertices[weights[reference.vertices].argmax()]
    return CellErrors(cells, errors[cells].mean(axis=1), weights[cells].mean(axis=1), points[worst])
