"""The connected pieces of each compartment, which SBML calls domains."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from meshrates.formats.interface import Floats, Ints, Mesh
from meshrates_adapters.sbml.continuous.image import PixelGrid
from meshrates_adapters.sbml.continuous.partition import (
    OUTSIDE,
    Partition,
    SbmlCompartment,
    ordered_pairs,
)
from meshrates_adapters.sbml.continuous.surfaces import components


@dataclass(frozen=True, eq=False)
class ConnectedPiece:
    """A piece of a volume, known by a point in it; or of a membrane, `between` two in the list."""

    compartment: SbmlCompartment
    point: Floats | None  # VCell fails on a membrane that has one
    between: tuple[int, ...] = ()


def find_domains(
    mesh: Mesh, layout: Partition, image: PixelGrid | None, outside: SbmlCompartment | None
) -> list[ConnectedPiece]:
    piece_of_cell = _pieces(layout)
    largest = _best_of_each(piece_of_cell[:-1], layout.cell_sizes)
    owners = [layout.volumes[volume] for volume in layout.volume_of_cell[largest]]
    points = mesh.points[mesh.cells[largest]].mean(axis=1)
    if image is None:
        return list(map(ConnectedPiece, owners, points))

    piece_of_pixel = piece_of_cell[image.cells]
    if outside is not None:
        hollows, count = ndimage.label(image.cells == OUTSIDE)
        piece_of_pixel = np.where(hollows > 0, len(owners) + hollows - 1, piece_of_pixel)
        owners += [outside] * count
        points = np.vstack([points, np.zeros((count, mesh.dimension))])
    # Tools look the point up in the image, each with its own rounding, so it must lie deep.
    deepest = _best_of_each(piece_of_pixel.ravel(), _depths(piece_of_pixel).ravel())
    points[piece_of_pixel.ravel()[deepest]] = image.centres(deepest)
    volumes = list(map(ConnectedPiece, owners, points))
    return volumes + _membrane_domains(mesh, layout, image, piece_of_cell, piece_of_pixel)


def _pieces(layout: Partition) -> Ints:
    """Each cell's piece, and one more entry so that OUTSIDE maps to itself."""
    cells = np.repeat(np.arange(len(layout.cell_facets)), layout.cell_facets.shape[1])
    neighbours = layout.facet_cells[:, 0][layout.cell_facets.ravel()]
    joined = (cells != neighbours) & (
        layout.volume_of_cell[cells] == layout.volume_of_cell[neighbours]
    )
    pieces = components(len(layout.cell_facets), cells[joined], neighbours[joined])
    return np.append(pieces, OUTSIDE)


def _best_of_each(groups: Ints, merits: Floats) -> Ints:
    """For each group that occurs, in rising order, the index of a member with the most merit."""
    best = np.full(int(groups.max()) + 1, -np.inf)
    np.maximum.at(best, groups, merits)
    winners = np.flatnonzero(merits == best[groups])
    return winners[np.unique(groups[winners], return_index=True)[1]]


def _depths(pieces: Ints) -> Floats:
    """How many pixels lie between each pixel and the border of its piece."""
    border = ndimage.maximum_filter(pieces, 3) != ndimage.minimum_filter(
        pieces, 3, mode="constant", cval=-1
    )
    return np.asarray(ndimage.distance_transform_cdt(~border), dtype=np.float64)


def _membrane_domains(
    mesh: Mesh, layout: Partition, image: PixelGrid, piece_of_cell: Ints, piece_of_pixel: Ints
) -> list[ConnectedPiece]:
    hollow = image.cells == OUTSIDE
    sides = layout.volume_of_cell[layout.facet_cells]
    borders = np.flatnonzero(
        (sides[:, 0] != sides[:, 1]) & ((sides[:, 1] != OUTSIDE) | hollow.any())
    )
    centres = mesh.points[layout.facets[borders]].mean(axis=1)
    pieces = piece_of_cell[layout.facet_cells[borders]]
    if (outer := pieces[:, 1] == OUTSIDE).any():
        _, nearest = ndimage.distance_transform_cdt(~hollow, return_indices=True)
        pieces[outer, 1] = piece_of_pixel[tuple(nearest)].ravel()[image.pixels_at(centres[outer])]
    pairs, samples = np.unique(np.sort(pieces, axis=1), axis=0, return_index=True)
    by_sides = {membrane.sides: membrane for membrane in layout.membranes}
    return [
        ConnectedPiece(by_sides[first, second], None, tuple(pair))
        for pair, (first, second) in zip(
            pairs.tolist(), ordered_pairs(sides[borders[samples]]).tolist(), strict=True
        )
    ]
