"""Total errors: rates measured against quadratic elements, which stand in for the true equation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from meshrates.certificate.candidate import Candidate
from meshrates.certificate.forward import ModeErrors, worst
from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.linear_reference import diagonal_blocks, rows_by_label
from meshrates.fem.piece import Piece
from meshrates.fem.wall import BindingWall
from meshrates.linalg.generators import laplacian_of
from meshrates.mesh.mesh import Mesh
from meshrates.support import progress
from meshrates.support.arrays import Floats, Sparse


class PieceRates(NamedTuple):
    """The rates on one piece, as a Laplacian for the constant 1, and the wall as they meet it."""

    matrix: Sparse
    volumes: Floats
    wall: BindingWall | None


def on_mesh_edges(meter: ErrorMeter, matrix: Sparse) -> list[PieceRates]:
    return [
        PieceRates(block, piece.volumes, exact.wall)
        for (piece, block), exact in zip(
            meter.reference.by_piece(matrix), meter.quadratic, strict=True
        )
    ]


def on_voronoi_cells(
    mesh: Mesh, candidate: Candidate, meter: ErrorMeter
) -> tuple[list[PieceRates], list[Piece]] | None:
    """Also a solver for each piece. None if the rates cut a piece apart, or join two."""
    reference, domain = meter.reference, candidate.voronoi_cells
    assert domain is not None
    strays = np.setdiff1d(np.flatnonzero(domain.measures), reference.vertices, assume_unique=True)
    voxels = np.concatenate([reference.vertices, strays])
    rows = np.searchsorted(candidate.voxels, voxels)
    volumes = candidate.volumes[rows]
    matrix = laplacian_of(candidate.generator, rows, volumes / candidate.diffusion)
    count, labels = connected_components(matrix, directed=False)
    # Both number their pieces in the order of their first vertices.
    if count != len(reference.pieces) or any(
        (labels[piece.vertices] != label).any() for label, piece in enumerate(reference.pieces)
    ):
        return None
    members, areas, rates, solvers = rows_by_label(labels), domain.wall_measures[voxels], [], []
    for own, block, exact in zip(
        members, diagonal_blocks(matrix, members), meter.quadratic, strict=True
    ):
        guess = exact.linear.fem_eigenpairs[1]
        solver = Piece.of_rates(mesh.points[voxels[own]], volumes[own], block, guess)
        wall = exact.wall and BindingWall(solver, areas[own], exact.wall.kappa)
        rates.append(PieceRates(block, volumes[own], wall))
        solvers.append(solver)
    return rates, solvers


def total_figures(
    meter: ErrorMeter, rates: Sequence[PieceRates], modes: Sequence[Floats], diffusion: float
) -> dict[str, Any]:
    """The certificate's fields, given the `modes` that the `rates` have on each piece."""
    with progress.task("Measuring against the diffusion equation"), np.errstate(all="ignore"):
        lives = [own.wall.life(own.matrix, own.volumes) if own.wall else None for own in rates]
        walls = [
            life / piece.life - 1
            for life, piece in zip(lives, meter.quadratic, strict=True)
            if life is not None
        ]
        exact = [piece.modes for piece in meter.quadratic]
        total = ModeErrors.of(modes, exact)
        of_mesh = ModeErrors.of([piece.fem_modes for piece in meter.reference.pieces], exact)
    return {
        "total_mode_error": total.error,
        "total_slowest_mode_error": total.slowest_error,
        "mesh_error": of_mesh.error,
        "wall_error": worst(walls) if walls else None,
        "reference_modes": tuple((diffusion * total.exact).tolist()),
    }
