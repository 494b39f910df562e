"""How a `Solution` is stored in a `Part` and taken out again."""

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.rates.operator import Part
from meshrates.support.arrays import Ints
from meshrates.support.errors import Mismatch


def store(solution: Solution, geometry: Geometry, part: Part) -> Part:
    """`part`, with the solution in an order that depends only on the mesh's own numbering."""
    arrays = {
        name: array.take(order, axis=0)
        for name, (order, _) in _layouts(geometry).items()
        if (array := getattr(solution, name)) is not None
    }
    return Part(
        part.diffusion,
        part.cells,
        part.flips,
        drift_weight=solution.drift_weight,
        floor=solution.floor,
        **arrays,
    )


def restore(part: Part, geometry: Geometry) -> Solution:
    arrays = {}
    for name, (order, row_shapes) in _layouts(geometry).items():
        stored = getattr(part, name)
        if stored.size == 0:
            continue
        if stored.shape not in [(len(order), *shape) for shape in row_shapes]:
            raise Mismatch(f"the stored {name.replace('_', ' ')} do not fit the mesh")
        if not np.isfinite(stored).all():
            raise Mismatch(f"the stored {name.replace('_', ' ')} are not all finite")
        arrays[name] = np.empty(stored.shape)
        arrays[name][order] = stored
    if not ({"weights", "multipliers"} <= set(arrays) and {"witness", "tensors"} & set(arrays)):
        raise Mismatch("the evidence for the backward error is missing")
    return Solution(drift_weight=part.drift_weight, floor=part.floor, **arrays)


def _layouts(geometry: Geometry) -> dict[str, tuple[Ints, list[tuple[int, ...]]]]:
    """For each array, the order of its rows in a file, and the shapes that a row may have."""
    edges = geometry.stored_order
    cells = np.empty(len(geometry.cells), dtype=np.int64)
    cells[geometry.cell_numbers] = np.arange(len(cells))
    return {
        "weights": (edges, [(), (2,)]),
        "witness": (edges, [()]),
        "multipliers": (edges, [()]),
        "drift_multipliers": (np.argsort(geometry.vertices), [(3,)]),
        "tensors": (cells, [(6,)]),
    }
