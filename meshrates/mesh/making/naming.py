"""From numbered cells to a `Mesh` whose regions and membranes have names."""

import numpy as np

from meshrates.mesh.making.body import Body
from meshrates.mesh.making.labelled import OUTSIDE, LabelledCells
from meshrates.mesh.mesh import Group, Mesh
from meshrates.support.arrays import Ints


def named_mesh(body: Body, made: LabelledCells) -> Mesh:
    """A wall is `A_B_membrane` between two regions, `A_membrane` to the outside, and `A_edge`
    where the frame cuts a region, unless the body has a name for it.
    """
    tags = body.tags or range(1, len(body.regions) + 1)
    groups = [
        Group("cells", np.flatnonzero(made.regions == region), tag, name)
        for region, (tag, name) in enumerate(zip(tags, body.regions, strict=True), 1)
    ]
    facets, sides = made.walls()
    is_cut = np.any(body.on_frame(made.points)[facets].all(axis=1), axis=1)
    kinds, numbers = np.unique(np.column_stack([is_cut, sides]), axis=0, return_inverse=True)
    walls: dict[str, list[Ints]] = {}
    for number, (cut, *pair) in enumerate(kinds):
        names = [body.regions[region - 1] for region in pair if region != OUTSIDE]
        name = "_".join([*names, "edge" if cut else "membrane"])
        name = name if cut else body.membranes.get(frozenset(names), name)
        while name in body.regions:
            name += "_"
        walls.setdefault(name, []).append(facets[numbers == number])
    # Tags that differ from those of the regions, for programs that keep one list of both.
    for tag, (name, parts) in enumerate(walls.items(), max(tags) + 1):
        groups.append(Group("facets", np.concatenate(parts), tag, name))
    return Mesh(made.points, made.cells, groups=groups, name=body.name)
