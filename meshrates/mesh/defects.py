"""Faults of a mesh that no cleaning can mend, each reported with the cells concerned."""

import math
from collections.abc import Iterable

import numpy as np

from meshrates.mesh.kernels import count_overlaps, sizes_and_reaches
from meshrates.support.arrays import Bools, Floats, Ints

FLAT = 1e-12  # of (longest edge)^dimension. Slivers from real generators reach about 1e-6.
EPSILON = float(np.finfo(np.float64).eps)

# Squared volumes of cells between these lengths stay within the range of double precision.
_SMALLEST, _LARGEST = 1e-40, 1e40
_MOST_LISTED = 5  # keeps a message to a line or two


class Defect(Exception):
    """The cause and the remedy of a fault. Whoever knows the file's name makes it an InputError."""


def listed(noun: str, numbers: Ints, plural: str = "") -> str:
    """Such as "cell 7" or "cells 1, 2, 3, 4, 5 and 20 more"."""
    if len(numbers) == 1:
        return f"{noun} {numbers[0]}"
    words = [str(number) for number in numbers[:_MOST_LISTED]]
    last = f"{len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else words.pop()
    return f"{plural or noun + 's'} {', '.join(words)} and {last}"


def counted(count: int | np.intp, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def place(point: Iterable[float]) -> str:
    return f"({', '.join(f'{x + 0.0:.6g}' for x in point)})"


def check_indices(cells: Ints, vertices: int, numbers: Ints) -> None:
    if cells.min() < 0 or cells.max() >= vertices:
        outside = (cells < 0) | (cells >= vertices)
        raise Defect(
            f"vertex {cells[outside][0]} is out of range, in "
            f"{listed('cell', numbers[outside.any(axis=1)])}. "
            f"The {vertices:,} vertices must be counted from 0."
        )


def check_coordinates(points: Floats, cells: Ints, numbers: Ints) -> None:
    if not np.isfinite(points).all():
        concerned = ~np.isfinite(points)[cells].all(axis=(1, 2))
        raise Defect(
            f"a coordinate is NaN or infinite, in {listed('cell', numbers[concerned])}. "
            "Mend the vertex, or export the mesh again."
        )
    reach = float(np.abs(points).max())
    if reach > _LARGEST or 0 < reach < _SMALLEST:
        raise Defect(
            f"the largest coordinate, {reach:.3g}, is too far from 1 to compute with. "
            "Mend the vertex, or rescale the mesh."
        )


def are_flat(points: Floats, sizes: Floats, longest: Floats, dimension: int) -> Bools:
    """Which cells have no measure, from their determinants and their longest edges."""
    # Far from the origin, rounding alone lifts a vertex out of its cell's plane.
    height = np.maximum(FLAT * longest, EPSILON * np.abs(points).max())
    least = math.factorial(dimension) * height * longest ** (dimension - 1)
    return np.asarray(np.abs(sizes) <= least)


def orientations(points: Floats, cells: Ints, numbers: Ints) -> Floats:
    """The sign of each cell's determinant (1 on a surface), once no cell is found to be flat."""
    dimension = cells.shape[1] - 1
    sizes, longest = sizes_and_reaches(points, cells)
    flat = are_flat(points, sizes, longest, dimension)
    if flat.any():
        raise Defect(
            f"{listed('cell', numbers[flat])} {'is' if flat.sum() == 1 else 'are'} flat, with no "
            f"{'volume' if dimension == 3 else 'area'}, near "
            f"{place(points[cells[flat.argmax()]].mean(axis=0))}. "
            "Remesh there, or run the mesh generator's optimiser."
        )
    return np.sign(sizes)


def check_folds(points: Floats, cells: Ints, signs: Floats, of_cell: Ints, numbers: Ints) -> None:
    """No two cells may lie on the same side of a facet. Each cell's vertices must be sorted."""
    overlaps = count_overlaps(of_cell, signs)
    if overlaps.any():
        # An inverted cell overlaps all its neighbours, so it is named before them.
        worst = np.argsort(-overlaps, kind="stable")[: np.count_nonzero(overlaps)]
        raise Defect(
            f"the mesh is folded: {listed('cell', numbers[worst])} overlap, near "
            f"{place(points[cells[worst[0]]].mean(axis=0))}. Untangle or remesh it there."
        )
