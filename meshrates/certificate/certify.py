"""Making a certificate. Exporting, verifying and auditing all come through `certify`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from meshrates.certificate.advice import advise
from meshrates.certificate.backward import Evidence, backward_figures
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.forward import UNMEASURABLE
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.structure import check_structure
from meshrates.certificate.subdivision import refined_mode_error
from meshrates.certificate.verdict import verdict_of
from meshrates.mesh.mesh import Mesh
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.threads import in_background


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """Rates to be certified, with what a certificate records of their making.

    Attributes
    ----------
    generator, volumes, voxels
        The rates, and the size and the mesh's index of each of their voxels.
    diffusion
        The largest constant in `generator`.
    evidence
        For each set of cells on which molecules move.
    labels
        The fields `method`, `settings`, `cells` and `flips`.
    remedy
        The advice for rates that are not good.
    on_flipped_triangles
        Whether to measure against the subdivided surface too.
    """

    generator: Sparse
    volumes: Floats
    voxels: Ints
    diffusion: float
    evidence: Sequence[Evidence]
    labels: Mapping[str, Any]
    remedy: str
    on_flipped_triangles: bool


def certify(mesh: Mesh, candidate: Candidate, meter: ErrorMeter) -> Certificate:
    """The structure and the forward errors come from the generator, the rest from the evidence."""
    evidence, reference = candidate.evidence, meter.reference
    with progress.task("Certifying"):
        norm = str(candidate.labels["settings"].get("norm"))
        backward = in_background(lambda: backward_figures(evidence, norm) if evidence else {})
        structure = check_structure(candidate.generator, candidate.volumes)
        figures = _forward_figures(candidate, meter) if structure.finite else {}
        figures |= {name: value for name, value in backward.result().items() if np.isfinite(value)}
    certificate = Certificate(
        verdict="invalid",
        voxels=len(candidate.voxels),
        # Where the diffusion constant is zero, each voxel is a piece of its own.
        mesh_pieces=len(reference.pieces) + len(candidate.voxels) - len(reference.vertices),
        mesh_name=mesh.name,
        mesh_sha256=mesh.sha256(),
        **candidate.labels,
        **asdict(structure),
        **figures,
    )
    certificate = replace(certificate, verdict=verdict_of(certificate))
    return replace(certificate, advice=advise(certificate, evidence, mesh, candidate.remedy))


def _forward_figures(candidate: Candidate, meter: ErrorMeter) -> dict[str, Any]:
    """The errors that decide the verdict come all or none, so that a gap cannot flatter it."""
    reference, diffusion = meter.reference, candidate.diffusion
    matrix = reference.matrix_of_rates(candidate.generator, candidate.voxels, diffusion)
    figures: dict[str, Any] = {}
    with suppress(*UNMEASURABLE):
        if reference.keeps_whole(matrix):
            errors = meter.errors(matrix)
            figures = asdict(errors) | {
                "modes": tuple((diffusion * errors.modes).tolist()),
                "fem_modes": tuple((diffusion * errors.fem_modes).tolist()),
            }
            if candidate.on_flipped_triangles and reference.geometries[0].dimension == 2:
                figures["refined_mode_error"] = refined_mode_error(reference, matrix)
    with suppress(*UNMEASURABLE):
        figures["clipping_error"] = meter.clipping_error
    return figures
