"""What the report measures beyond the certificate: plain clipping, the step response, the cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshrates.certificate.backward import Evidence, backward_figures
from meshrates.certificate.forward import ForwardErrors, forward_errors
from meshrates.certificate.solution import Solution
from meshrates.certificate.step_response import StepResponse
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.quality import cell_quality
from meshrates.plots.pictures import CellErrors
from meshrates.rates.methods.nnfem import nnfem
from meshrates.rates.operator import Operator
from meshrates.rates.problem import Problem
from meshrates.rates.rebuilding import rebuild
from meshrates.support.arrays import Floats
from meshrates.support.threads import in_background

_ROUNDING = 1e-12  # of the largest weight: a right angle's zero may come out just below 0


@dataclass(frozen=True)
class Measurements:
    ours: CellErrors
    clipped: CellErrors
    clipped_eta: float
    clipped_errors: ForwardErrors
    clipped_jumps: float
    negative_share: float
    quality: Floats
    step_times: Floats
    step_errors: Floats
    clipped_step_errors: Floats


def measure(mesh: Mesh, operator: Operator) -> Measurements:
    rebuilt, diffusion = rebuild(mesh, operator), operator.diffusion
    reference = rebuilt.reference
    clipping = in_background(
        lambda: [_clipped(Problem(geometry.original)) for geometry in reference.geometries]
    )
    clipped, clipped_volumes = reference.clipped
    clipped_errors = forward_errors(reference, clipped, clipped_volumes)
    response = StepResponse(reference)
    clipped_step_errors = in_background(lambda: response.errors(clipped, clipped_volumes))
    ours = reference.matrix_of_rates(operator.generator, operator.voxels, diffusion)
    weights = [geometry.original.fem_weights for geometry in reference.geometries]
    return Measurements(
        step_errors=response.errors(ours),
        ours=_cell_errors(rebuilt.evidence),
        clipped=_cell_errors(clipping.result()),
        clipped_eta=backward_figures(clipping.result(), "frobenius")["eta_frobenius"],
        clipped_errors=clipped_errors,
        clipped_jumps=diffusion * float(clipped.diagonal().sum() / clipped_volumes.sum()),
        negative_share=float(np.mean(np.concatenate([s < -_ROUNDING * s.max() for s in weights]))),
        quality=np.concatenate([cell_quality(mesh.points, part.cells) for part in rebuilt.parts]),
        step_times=response.times / diffusion,
        clipped_step_errors=clipped_step_errors.result(),
    )


def _clipped(problem: Problem) -> Evidence:
    solution = problem.with_evidence(Solution(nnfem(problem.geometry)))
    return Evidence(problem.geometry, solution, problem.drift)


def _cell_errors(parts: Sequence[Evidence]) -> CellErrors:
    cells = np.concatenate([part.geometry.vertices[part.geometry.cells] for part in parts])
    return CellErrors(
        cells,
        np.concatenate([part.cell_errors for part in parts]),
        np.concatenate([part.geometry.measures for part in parts]),
    )
