"""From a mesh as a file holds it to one that the methods can rely on, with notes of each change."""

from dataclasses import replace

import numpy as np

from meshrates.mesh import defects, overlap, topology, triangles
from meshrates.mesh.coincidence import first_at_same_place
from meshrates.mesh.defects import Defect, counted
from meshrates.mesh.mesh import Group, Mesh
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import warn

_LEVEL = 1e-12  # of the mesh's extent: a surface that is no thicker lies in a plane


def clean(mesh: Mesh, *, merge_vertices: bool = False, cell_numbers: Ints | None = None) -> Mesh:
    """The mesh without its oddities, in the same order of vertices and cells.

    Raises `Defect` for faults that cannot be mended, naming cells by their `cell_numbers`.
    """
    if len(mesh.cells) == 0:
        raise Defect("there are points but no cells. Give a mesh of triangles or tetrahedra.")
    if mesh.points.shape[1] < mesh.dimension:
        raise Defect("cells of four vertices in a plane are not supported. Mesh with triangles.")
    numbers = np.arange(len(mesh.cells)) if cell_numbers is None else cell_numbers
    defects.check_indices(mesh.cells, len(mesh.points), numbers)
    mesh = replace(mesh, groups=tuple(_checked(group, mesh) for group in mesh.groups))
    mesh = _without_unused_vertices(mesh)
    defects.check_coordinates(mesh.points, mesh.cells, numbers)
    is_surface = _flattened(mesh).points.shape[1] > mesh.dimension
    mesh = _without_empty_edges(mesh) if is_surface else mesh
    mesh = _with_coincident_vertices_handled(mesh, merge_vertices)
    if is_surface:
        mesh, numbers = _without_flat_triangles(mesh, numbers)
    mesh = _flattened(mesh)

    ordered = np.sort(mesh.cells, axis=1)
    in_plane = _in_own_plane(mesh.points, mesh.dimension)
    signs = defects.orientations(in_plane, ordered, numbers)
    facets, of_cell = topology.facets(ordered)
    mesh, kept = _without_repeated_cells(mesh, of_cell[:, 0] * len(mesh.points) + ordered[:, 0])
    if in_plane.shape[1] == mesh.dimension:
        defects.check_folds(mesh.points, ordered[kept], signs[kept], of_cell[kept], numbers[kept])
        mesh = _with_overlap_noted(mesh, in_plane, ordered[kept], of_cell[kept])
    elif junctions := np.count_nonzero(np.bincount(of_cell[kept].ravel()) > 2):
        mesh = _noted(mesh, f"Three or more triangles meet at {counted(junctions, 'edge')}.")
    if (pieces := topology.count_pieces(mesh.cells)) > 1:
        mesh = _noted(mesh, f"The mesh is in {pieces:,} pieces, which exchange no molecules.")
    return _with_tidy_groups(mesh, facets)


def _noted(mesh: Mesh, note: str) -> Mesh:
    return mesh if note in mesh.notes else replace(mesh, notes=(*mesh.notes, note))


def _checked(group: Group, mesh: Mesh) -> Group:
    members = np.asarray(group.members)
    shape = (mesh.dimension,) if group.kind == "facets" else ()
    count = len(mesh.cells if group.kind == "cells" else mesh.points)
    if members.size and (
        members.dtype.kind not in "iu"
        or members.ndim != 1 + len(shape)
        or members.shape[1:] != shape
        or not 0 <= members.min() <= members.max() < count
    ):
        raise Defect(f"group {group.label} lists {group.kind} that the mesh does not have.")
    return replace(group, members=members.astype(np.int64, copy=False).reshape(-1, *shape))


def _renumbered(mesh: Mesh, kept: Ints, new_index: Ints) -> Mesh:
    """The mesh on the vertices `kept`. In groups, a vertex that is gone becomes -1."""
    new_index = np.append(new_index, -1)  # so that -1 stays -1
    groups = tuple(
        group if group.kind == "cells" else replace(group, members=new_index[group.members])
        for group in mesh.groups
    )
    return replace(
        mesh,
        points=mesh.points[kept],
        cells=new_index[mesh.cells],
        groups=groups,
        vertex_numbers=kept if mesh.vertex_numbers is None else mesh.vertex_numbers[kept],
    )


def _without_unused_vertices(mesh: Mesh) -> Mesh:
    used = np.zeros(len(mesh.points), dtype=bool)
    used[mesh.cells] = True
    if used.all():
        return mesh
    unused = counted(np.count_nonzero(~used), "vertex", "vertices")
    mesh = _renumbered(mesh, np.flatnonzero(used), np.where(used, np.cumsum(used) - 1, -1))
    return _noted(mesh, f"Dropped {unused} that no cell uses.")


def _merged(mesh: Mesh, first: Ints) -> Mesh:
    """The mesh with each vertex replaced by the vertex `first`."""
    is_first = first == np.arange(len(first))
    return _renumbered(mesh, np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first])


def _without_empty_edges(mesh: Mesh) -> Mesh:
    """Unlike a seam, an edge of no length already joins its ends, so merging them is safe."""
    first = triangles.first_along_empty_edges(mesh.points, mesh.cells)
    if not (count := np.count_nonzero(first != np.arange(len(first)))):
        return mesh
    note = f"Merged {counted(count, 'vertex', 'vertices')} along edges of no length."
    return _noted(_merged(mesh, first), note)


def _without_flat_triangles(mesh: Mesh, numbers: Ints) -> tuple[Mesh, Ints]:
    cells, origins = triangles.without_flat(mesh.points, mesh.cells)
    if not len(cells) or np.array_equal(cells, mesh.cells):
        return mesh, numbers
    gone = counted(np.count_nonzero(np.bincount(origins, minlength=len(numbers)) == 0), "triangle")
    mesh = replace(mesh, cells=cells, groups=triangles.inherited(mesh.groups, origins))
    mesh = _noted(mesh, f"Removed {gone} of no area.")
    return _without_unused_vertices(mesh), numbers[origins]


def _with_overlap_noted(mesh: Mesh, in_plane: Floats, cells: Ints, of_cell: Ints) -> Mesh:
    if (point := overlap.shared_place(in_plane, cells, of_cell)) is None:
        return mesh
    if in_plane is not mesh.points:  # a tilted plane has coordinates of its own
        point = mesh.points[np.linalg.norm(in_plane - point, axis=1).argmin()]
    note = f"Pieces of the mesh overlap near {defects.place(point)}, so that space counts twice."
    if note not in mesh.notes:
        warn(
            f"{mesh.name}: {note} Cut one out of the other, so that they share their wall "
            "(in Gmsh: BooleanFragments, or Coherence), and mesh again."
        )
    return _noted(mesh, note)


def _with_coincident_vertices_handled(mesh: Mesh, merge: bool) -> Mesh:
    first = first_at_same_place(mesh.points)
    is_first = first == np.arange(len(first))
    if is_first.all():
        return mesh
    repeats = counted(np.count_nonzero(~is_first), "coincident vertex", "coincident vertices")
    kept_apart = f"Found {repeats}, not merged."
    if merge:
        mesh = _merged(mesh, first)
        untrue = (kept_apart, "The mesh is in ")
        notes = tuple(note for note in mesh.notes if not note.startswith(untrue))
        return _noted(replace(mesh, notes=notes), f"Merged {repeats}.")
    if kept_apart not in mesh.notes:
        warn(
            f"{mesh.name} has {repeats}, the first at "
            f"{defects.place(mesh.points[is_first.argmin()])}. Molecules cannot cross such a "
            "seam. If they should, use --merge-vertices."
        )
    return _noted(mesh, kept_apart)


def _thickness_of_a_plane(points: Floats) -> float:
    rounding = 4 * defects.EPSILON * np.abs(points).max()
    return float(max(_LEVEL * np.ptp(points, axis=0).max(), rounding))


def _flattened(mesh: Mesh) -> Mesh:
    points = mesh.points
    if mesh.dimension == 3 or points.shape[1] == 2:
        return mesh
    if np.ptp(points[:, 2]) > _thickness_of_a_plane(points):
        return mesh
    note = f"Dropped the third coordinate, which is {points[0, 2] + 0.0:g} everywhere."
    return _noted(replace(mesh, points=points[:, :2]), note)


def _in_own_plane(points: Floats, dimension: int) -> Floats:
    """Two coordinates for a surface that lies in any plane, where folds can be seen."""
    if points.shape[1] == dimension:
        return points
    centred = points - points.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred).eigenvectors
    is_plane = np.ptp(turned[:, 0]) <= _thickness_of_a_plane(points)
    return np.ascontiguousarray(turned[:, 1:]) if is_plane else points


def _without_repeated_cells(mesh: Mesh, keys: Ints) -> tuple[Mesh, Ints | slice]:
    """Keep the first of the cells with equal `keys`, in the groups of them all."""
    if np.diff(np.sort(keys)).all():
        return mesh, slice(None)
    _, first, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    new_index = np.searchsorted(kept, first)[copy_of]
    groups = tuple(
        replace(group, members=new_index[group.members]) if group.kind == "cells" else group
        for group in mesh.groups
    )
    note = f"Dropped {counted(len(keys) - len(kept), 'repeated cell')}."
    return _noted(replace(mesh, cells=mesh.cells[kept], groups=groups), note), kept


def _with_tidy_groups(mesh: Mesh, facets: Ints) -> Mesh:
    """Groups with each member once, in order, and only facets that the cells have."""
    tagged = [group.members for group in mesh.groups if group.kind == "facets"]
    rows = np.concatenate([facets[:0], *tagged])
    present = (rows >= 0).all(axis=1)
    found = np.full(len(rows), -1)
    found[present] = topology.find_rows(facets, rows[present])
    found_by_group = iter(np.split(found, np.cumsum([len(members) for members in tagged])))

    groups = []
    for group in mesh.groups:
        members = np.sort(next(found_by_group) if group.kind == "facets" else group.members)
        members = members[np.diff(members, prepend=-1) > 0]
        if len(members):
            members = facets[members] if group.kind == "facets" else members
            groups.append(replace(group, members=members))
    if stray := np.count_nonzero(found < 0):
        mesh = _noted(mesh, f"Ignored {counted(stray, 'tagged facet')} that no cell has.")
    return replace(mesh, groups=tuple(groups))
