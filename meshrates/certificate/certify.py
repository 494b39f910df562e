"""Making a certificate. Exporting, verifying and auditing all come through `certify`.

The errors that decide a verdict come all or none, so that a gap cannot flatter it.
"""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from meshrates.certificate import total
from meshrates.certificate.advice import advise
from meshrates.certificate.backward import backward_figures
from meshrates.certificate.candidate import Candidate
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.forward import UNMEASURABLE, ModeErrors
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.moment import eta_moment
from meshrates.certificate.structure import check_structure
from meshrates.certificate.subdivision import refined_mode_error
from meshrates.certificate.verdict import overall_verdict, verdict_of
from meshrates.mesh.mesh import Mesh
from meshrates.support import progress
from meshrates.support.threads import in_background


def certify(mesh: Mesh, candidate: Candidate, meter: ErrorMeter) -> Certificate:
    """The structure and the measured errors come from the generator, the rest from the evidence."""
    reference, domain = meter.reference, candidate.voronoi_cells
    figures: dict[str, Any] = {}
    with progress.task("Certifying"):
        backward = in_background(lambda: _backward_figures(mesh, candidate, meter))
        structure = check_structure(candidate.generator, candidate.volumes)
        if structure.finite:
            with suppress(*UNMEASURABLE):
                (_measure_on_edges if domain is None else _measure_on_cells)(
                    mesh, candidate, meter, figures
                )
            with suppress(*UNMEASURABLE):
                figures["clipping_error"] = meter.clipping_error
        figures |= {name: value for name, value in backward.result().items() if np.isfinite(value)}
    moving = len(reference.vertices) if domain is None else np.count_nonzero(domain.measures)
    certificate = Certificate(
        verdict="invalid",
        voxels=len(candidate.voxels),
        # Where the diffusion constant is zero, each voxel is a piece of its own.
        mesh_pieces=len(reference.pieces) + len(candidate.voxels) - int(moving),
        voronoi_cells=domain is not None,
        split_voxels=0 if domain is None else len(domain.split_voxels),
        mesh_name=mesh.name,
        mesh_sha256=mesh.sha256(),
        **candidate.labels,
        **asdict(structure),
        **figures,
    )
    certificate = replace(
        certificate, verdict=verdict_of(certificate), overall_verdict=overall_verdict(certificate)
    )
    return replace(certificate, advice=advise(certificate, candidate, mesh))


@np.errstate(all="ignore")
def _backward_figures(mesh: Mesh, candidate: Candidate, meter: ErrorMeter) -> dict[str, Any]:
    norm = str(candidate.labels["settings"].get("norm"))
    figures = backward_figures(candidate.evidence, norm) if candidate.evidence else {}
    return figures | {"eta_moment": eta_moment(mesh.points, candidate, meter.reference)}


def _measure_on_edges(
    _: Mesh, candidate: Candidate, meter: ErrorMeter, figures: dict[str, Any]
) -> None:
    """Add to `figures`, which keep what was measured before any failure."""
    reference, diffusion = meter.reference, candidate.diffusion
    matrix = reference.matrix_of_rates(candidate.generator, candidate.voxels, diffusion)
    if not reference.keeps_whole(matrix):
        return
    errors = meter.errors(matrix)
    figures |= _mode_figures(errors.of_modes, diffusion)
    figures["exit_time_error"] = errors.exit_time_error
    if candidate.on_flipped_triangles and reference.dimension == 2:
        with suppress(*UNMEASURABLE):
            figures["refined_mode_error"] = refined_mode_error(reference, errors.modes_by_piece)
    rates = total.on_mesh_edges(meter, matrix)
    figures |= total.total_figures(meter, rates, errors.modes_by_piece, diffusion)


def _measure_on_cells(
    mesh: Mesh, candidate: Candidate, meter: ErrorMeter, figures: dict[str, Any]
) -> None:
    if found := total.on_voronoi_cells(mesh, candidate, meter):
        modes = [solver.fem_modes for solver in found[1]]
        of_modes = ModeErrors.of(modes, [piece.fem_modes for piece in meter.reference.pieces])
        figures |= total.total_figures(meter, found[0], modes, candidate.diffusion)
        figures |= _mode_figures(of_modes, candidate.diffusion)


def _mode_figures(errors: ModeErrors, diffusion: float) -> dict[str, Any]:
    return {
        "slowest_mode_error": errors.slowest_error,
        "mode_error": errors.error,
        "modes": tuple((diffusion * errors.modes).tolist()),
        "fem_modes": tuple((diffusion * errors.exact).tolist()),
    }
