"""The rule that turns a label on vertices, as StochSS has them, into cells or facets.

A label that lies wholly on the mesh's boundary, and covers a facet of it, is a membrane: the
boundary facets whose corners all carry it. Any other label takes the cells in which it has more
corners than any other label. Corners with a membrane's label do not vote, so the cells beneath a
membrane belong to the label inside it.
"""

from collections.abc import Sequence

import numpy as np

from meshrates.mesh.mesh import Group, Mesh
from meshrates.support.arrays import Bools, Ints


def covered(facets: Ints, labels: Sequence[Group]) -> Bools:
    """Which of the facets have one of the labels at every corner."""
    vertices = np.concatenate([label.members for label in labels])
    return np.asarray(np.isin(facets, vertices).all(axis=1))


def is_membrane(mesh: Mesh, boundary: Ints, label: Group) -> bool:
    return bool(
        len(label.members) < len(mesh.points)
        and np.isin(label.members, boundary).all()
        and covered(boundary, [label]).any()
    )


def cells_of(mesh: Mesh, boundary: Ints, label: Group) -> Bools:
    """The cells that the label wins or, if it is too small to win any, those around it."""
    rivals = [
        group
        for group in mesh.groups
        if group.kind == "vertices" and not np.isin(group.members, label.members).any()
    ]
    membranes = [rival for rival in rivals if is_membrane(mesh, boundary, rival)]
    voters = [label, *(rival for rival in rivals if rival not in membranes)]
    # A tie goes to the label with fewer vertices, which would otherwise be worn away.
    voters.sort(key=lambda group: (len(group.members), group.label))
    vote = np.full(len(mesh.points), len(voters))  # vertices without a label vote together
    for membrane in membranes:
        vote[membrane.members] = -1
    for index, voter in enumerate(voters):
        vote[voter.members] = index
    won = _winners(mesh, vote) == voters.index(label)
    return np.asarray(won if won.any() else np.isin(mesh.cells, label.members).any(axis=1))


def _winners(mesh: Mesh, vote: Ints) -> Ints:
    corners = np.sort(vote[mesh.cells], axis=1)
    support = (corners[:, :, None] == corners[:, None, :]).sum(axis=2) * (corners >= 0)
    winners: Ints = corners[np.arange(len(corners)), support.argmax(axis=1)]
    silent = winners < 0
    if silent.any():
        from scipy.spatial import KDTree

        voting = np.flatnonzero(vote >= 0)
        centres = mesh.points[mesh.cells[silent]].mean(axis=1)
        winners[silent] = vote[voting[KDTree(mesh.points[voting]).query(centres)[1]]]
    return winners
