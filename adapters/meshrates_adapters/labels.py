"""One subdomain label for each voxel, for simulators that know nothing finer."""

import numpy as np

from meshrates.mesh.topology import simplex_measures, vertex_shares
from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Floats, Ints


def voxel_labels(model: DiscreteModel) -> tuple[Ints, tuple[str, ...]]:
    """Labels from 1, and the name of each.

    A voxel on a membrane takes the membrane's label. Any other takes that of the region that
    fills most of it, and of the smaller region in a tie. A model with a single region of cells is
    labelled by the groups of its mesh.
    """
    bulk = {region.name: region.measures for region in model.regions if region.kind == "cells"}
    membranes = {one.name: one.measures for one in model.regions if one.kind == "facets"}
    everywhere = {name for name, measures in bulk.items() if _fills(measures, model.volumes)}
    proper = {name: measures for name, measures in bulk.items() if name not in everywhere}
    proper = proper or _group_measures(model)
    names = [min(everywhere, default="other")]
    choice = np.zeros(len(model.volumes), dtype=np.int64)
    for layer in (proper, membranes):
        best = np.zeros(len(choice))
        for name, measures in sorted(layer.items(), key=lambda item: -item[1].sum()):
            wins = (measures > 0) & (measures >= best * (1 - 1e-9))
            choice[wins], best[wins] = len(names), measures[wins]
            names.append(name)
    order = [names[0], *proper, *membranes]
    used = sorted(np.unique(choice), key=lambda index: order.index(names[index]))
    labels = np.zeros(len(names), dtype=np.int64)
    labels[used] = np.arange(1, len(used) + 1)
    return labels[choice], tuple(names[index] for index in used)


def _fills(measures: Floats, volumes: Floats) -> bool:
    return bool(np.allclose(measures, volumes, rtol=1e-9, atol=0))


def _group_measures(model: DiscreteModel) -> dict[str, Floats]:
    mesh = model.mesh
    sizes = simplex_measures(mesh.points, mesh.cells)
    return {
        group.label: vertex_shares(
            mesh.cells[group.members], sizes[group.members], len(mesh.points)
        )
        for group in mesh.groups
        if group.kind == "cells"
    }
