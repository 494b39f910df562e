"""Making a certificate. Exporting, verifying and auditing all come through `certify`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from meshrates.certificate.backward import Evidence, backward_figures
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.forward import Reference
from meshrates.certificate.refinement import refined_mode_error
from meshrates.certificate.structure import check_structure
from meshrates.certificate.verdict import verdict_of
from meshrates.certificate.wording import advise
from meshrates.mesh.mesh import Mesh
from meshrates.rates.operator import Part
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.threads import in_background


def certify(
    mesh: Mesh,
    generator: Sparse,
    volumes: Floats,
    voxels: Ints,
    parts: Sequence[Part],
    evidence: Sequence[Evidence],
    reference: Reference,
    method: str,
    settings: Mapping[str, Any],
) -> Certificate:
    """The structure and the forward errors come from `generator`, the rest from `evidence`."""
    with progress.task("Certifying"):
        norm = str(settings.get("norm"))
        backward = in_background(lambda: backward_figures(evidence, norm) if evidence else {})
        structure = check_structure(generator, volumes)
        diffusion = max(part.diffusion for part in parts)
        figures: dict[str, Any] = {}
        if structure.finite:
            matrix = reference.matrix_of_rates(generator, voxels, diffusion)
            figures = _forward_figures(reference, matrix, diffusion, method == "delaunay")
        figures |= backward.result()
    certificate = Certificate(
        verdict="invalid",
        method=method,
        settings=dict(settings),
        voxels=len(voxels),
        cells=sum(len(part.cells) for part in parts),
        flips=sum(len(part.flips) for part in parts),
        # Where the diffusion constant is zero, each voxel is a piece of its own.
        mesh_pieces=len(reference.pieces) + len(voxels) - len(reference.vertices),
        mesh_name=mesh.name,
        mesh_sha256=mesh.sha256(),
        **asdict(structure),
        **{name: value for name, value in figures.items() if _finite(value)},
    )
    certificate = replace(certificate, verdict=verdict_of(certificate))
    return replace(certificate, advice=advise(certificate, evidence, mesh))


def _forward_figures(
    reference: Reference, matrix: Sparse, diffusion: float, refine: bool
) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    try:
        if reference.keeps_whole(matrix):
            with np.errstate(all="ignore"):
                errors = reference.errors(matrix)
            figures = asdict(errors) | {
                "modes": tuple((diffusion * errors.modes).tolist()),
                "fem_modes": tuple((diffusion * errors.fem_modes).tolist()),
            }
            if refine and reference.geometries[0].dimension == 2:
                figures["refined_mode_error"] = refined_mode_error(reference, matrix)
    except (RuntimeError, np.linalg.LinAlgError):
        pass  # a singular matrix, from faulty rates: the verdict says that nothing was measured
    return figures | {"clipping_error": reference.clipping_error}


def _finite(figure: Any) -> bool:
    return figure is not None and bool(np.isfinite(figure).all())
