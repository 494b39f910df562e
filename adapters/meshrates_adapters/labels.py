"""One subdomain label for each voxel, for simulators that know nothing finer."""

import numpy as np

from meshrates.formats.interface import DiscreteModel, Floats, Ints

_ROUNDING = 1e-9  # measures this close are equal: they were summed in different orders

_Layer = list[tuple[str, Floats]]  # each candidate's name, and its measure in every voxel


def voxel_labels(model: DiscreteModel) -> tuple[Ints, tuple[str, ...]]:
    """Labels from 1, and a distinct name for each.

    A vertex on a membrane takes the membrane's label. Any other takes that of the region that
    fills most of its voxel, and of the smaller region in a tie. A region that fills the mesh gets
    only the vertices that no other has, and if there is no other, the mesh's groups stand in.
    """
    bulk, membranes = (
        [
            (region.name, _claim(model, region.simplices(model.mesh), region.measures))
            for region in model.regions
            if region.kind == kind
        ]
        for kind in ("cells", "facets")
    )
    everywhere = {name for name, measures in bulk if _fills(measures, model.volumes)}
    proper = [entry for entry in bulk if entry[0] not in everywhere] or _group_measures(model)
    names = [min(everywhere, default="other")]
    choice = np.zeros(len(model.volumes), dtype=np.int64)
    for layer in (proper, membranes):
        best = np.zeros(len(choice))
        for index in np.argsort([-measures.sum() for _, measures in layer], kind="stable"):
            measures = layer[index][1]
            wins = (measures > 0) & (measures >= best * (1 - _ROUNDING))
            choice[wins], best[wins] = len(names) + index, measures[wins]
        names += [name for name, _ in layer]
    used, labels = np.unique(choice, return_inverse=True)
    return labels + 1, _distinct([names[index] for index in used])


def _claim(model: DiscreteModel, simplices: Ints, measures: Floats) -> Floats:
    """The measures, without the slivers that Voronoi cells take of a region beside their vertex."""
    counted = np.zeros(len(measures), dtype=bool)
    if simplices.shape[1] == model.mesh.cells.shape[1]:
        counted = measures > model.volumes / 2
    counted[simplices] = True
    return np.where(counted, measures, 0.0)


def _fills(measures: Floats, volumes: Floats) -> bool:
    return bool(np.allclose(measures, volumes, rtol=_ROUNDING, atol=0))


def _group_measures(model: DiscreteModel) -> _Layer:
    groups = [group for group in model.mesh.groups if group.kind == "cells"]
    parts = [(group.label, model.mesh.cells[group.members]) for group in groups]
    return [
        (name, _claim(model, cells, model.voxels.within(cells).shares)) for name, cells in parts
    ]


def _distinct(names: list[str]) -> tuple[str, ...]:
    """A mesh's group may be named like a region. The later one keeps the name."""
    for index in reversed(range(len(names))):
        while names[index] in names[index + 1 :]:
            names[index] += "'"
    return tuple(names)
