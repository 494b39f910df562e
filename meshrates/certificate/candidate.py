"""Rates to be certified, with what a certificate needs to know of their making."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certificate import Certificate
from meshrates.fem.voronoi_voxels import VoronoiDomain
from meshrates.support.arrays import Floats, Ints, Sparse


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """The input of `certify`.

    Attributes
    ----------
    generator, volumes, voxels, constants
        The rates; and the size, the mesh's index and the mean diffusion constant of each voxel.
    diffusion
        The largest constant in `generator`.
    evidence
        For each set of cells on which molecules move, if they jump along its edges.
    voronoi_cells
        Otherwise, where they move.
    labels
        The fields that cannot be measured, such as `method` and `settings`.
    remedy
        Gives the advice for rates that are not good.
    on_flipped_triangles
        Whether to measure against the subdivided surface too.
    """

    generator: Sparse
    volumes: Floats
    voxels: Ints
    constants: Floats
    diffusion: float
    evidence: Sequence[Evidence]
    voronoi_cells: VoronoiDomain | None
    labels: Mapping[str, Any]
    remedy: Callable[[Certificate], str]
    on_flipped_triangles: bool
