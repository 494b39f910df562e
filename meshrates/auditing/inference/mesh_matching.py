"""Bringing a mesh into a file's voxel order and length unit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from meshrates.auditing.inference.labelled_mesh import LabelledMesh
from meshrates.linalg.generators import jumps_of
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.topology import lumped_measures
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.distinct import distinct
from meshrates.support.errors import InputError

# Wide enough for a mesh that was saved in single precision, or with six digits.
_SAME_PLACE = 1e-4  # of the mesh's radius
_SAME_VOLUME = 1e-2
_SAME_UNIT = 1e-4
_SAME_RANK = 1e-11  # matching by rank needs volumes that agree, and differ, beyond rounding
_MOST_DISTANT = 0.5  # of the jumps; edge flips move far fewer off the mesh's edges


def match_mesh(
    mesh: Mesh, points: Floats | None, volumes: Floats | None, source: Path
) -> tuple[Mesh, list[str]]:
    """The mesh whose vertex i is voxel i of `source`, and notes on how it was found."""
    known = volumes if points is None else points
    if known is None:
        return mesh, ["Voxels are taken to follow the mesh's vertex order and unit."]
    if len(known) != len(mesh.points):
        raise _wrong_mesh(
            source, mesh, f"it has {len(known):,} voxels and the mesh {len(mesh.points):,} vertices"
        )
    if points is None:
        order, scale = _by_volumes(mesh, known)
    else:
        order, scale = _by_coordinates(mesh, points, source)
    notes = []
    if (order != np.arange(len(order))).any():
        means = "volumes" if points is None else "coordinates"
        notes.append(f"The voxels are in another order than the mesh, and were matched by {means}.")
        mesh = _renumbered(mesh, order)
    if abs(scale - 1) > _SAME_UNIT:
        notes.append(f"The mesh was scaled by {scale:.4g} to the file's length unit.")
        mesh = replace(mesh, points=mesh.points * scale)
    return mesh, notes


def in_mesh_unit(mesh: Mesh, volumes: Floats | None) -> tuple[Floats, list[str]]:
    """The voxel volumes. Some scripts keep them in litres, which leaves the rates as they are."""
    own = lumped_measures(mesh.points, mesh.cells)
    if volumes is None:
        return own, []
    factor = volumes.sum() / own.sum()
    if abs(factor - 1) <= _SAME_VOLUME or volume_difference(mesh, volumes / factor):
        return volumes, []
    note = f"The file's volumes are in another unit: {factor:.4g} times the mesh's."
    return volumes / factor, [note]


def volume_difference(mesh: Mesh, volumes: Floats) -> str | None:
    """Say how the voxel volumes differ from the mesh's. None if they agree."""
    deviations = abs(volumes / lumped_measures(mesh.points, mesh.cells) - 1)
    if not (count := np.count_nonzero(deviations > _SAME_VOLUME)):
        return None
    return (
        f"{count:,} voxel volumes differ from the mesh's, by up to {100 * deviations.max():.3g} %"
    )


def check_match(
    labelled: LabelledMesh, volumes: Floats, generators: Sequence[Sparse], source: Path
) -> None:
    """Refuse a mesh with other volumes, or with other neighbours."""
    if difference := volume_difference(labelled.mesh, volumes):
        raise _wrong_mesh(source, labelled.mesh, difference)
    distant = [labelled.distant_share(jumps_of(rates)) for rates in generators if rates.nnz]
    if min(distant, default=0) > _MOST_DISTANT:
        raise _wrong_mesh(source, labelled.mesh, "most jumps follow no edge of the mesh")


def _by_coordinates(mesh: Mesh, points: Floats, source: Path) -> tuple[Ints, float]:
    (ours, our_radius), (theirs, their_radius) = _normalised(mesh.points), _normalised(points)
    if not np.isfinite(theirs).all():
        raise InputError(f"{source}: its voxel coordinates are not usable. Save it again.")
    order = np.arange(len(ours))
    distances = np.linalg.norm(ours - theirs, axis=1)
    if distances.max() > _SAME_PLACE:
        distances, order = KDTree(ours).query(theirs)
    if distances.max() > _SAME_PLACE or len(distinct(order)) < len(order):
        raise _wrong_mesh(source, mesh, "its voxels do not lie at the mesh's vertices")
    return order, their_radius / our_radius


def _normalised(points: Floats) -> tuple[Floats, float]:
    """The points centred, scaled to radius 1 and padded to three dimensions; and their radius."""
    with np.errstate(all="ignore"):
        centred = np.pad(points - points.mean(axis=0), ((0, 0), (0, 3 - points.shape[1])))
        radius = float(np.sqrt((centred**2).sum(axis=1).mean()))
        return centred / radius, radius


def _by_volumes(mesh: Mesh, volumes: Floats) -> tuple[Ints, float]:
    """The mesh's own order if that fits. Otherwise by rank, which graded meshes make unique."""
    ours = lumped_measures(mesh.points, mesh.cells)
    ratio = volumes.sum() / ours.sum()
    order = np.arange(len(ours))
    if abs(volumes / (ratio * ours) - 1).max() > _SAME_VOLUME:
        ranked = np.argsort(ours)[np.argsort(np.argsort(volumes))]
        distinct = (np.diff(np.sort(ours)) > _SAME_RANK * np.sort(ours)[1:]).all()
        if distinct and abs(volumes / (ratio * ours[ranked]) - 1).max() < _SAME_RANK:
            order = ranked
    return order, float(ratio ** (1 / mesh.dimension))


def _renumbered(mesh: Mesh, order: Ints) -> Mesh:
    voxel_of = np.argsort(order)
    groups = tuple(
        group if group.kind == "cells" else replace(group, members=voxel_of[group.members])
        for group in mesh.groups
    )
    numbers = order if mesh.vertex_numbers is None else mesh.vertex_numbers[order]
    points, cells = mesh.points[order], voxel_of[mesh.cells]
    return replace(mesh, points=points, cells=cells, groups=groups, vertex_numbers=numbers)


def _wrong_mesh(source: Path, mesh: Mesh, reason: str) -> InputError:
    return InputError(
        f"{source}: {mesh.name} is not its mesh: {reason}. Give the mesh that it was made from."
    )
