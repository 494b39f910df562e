"""Starting Gmsh, and taking its cells."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from meshrates.mesh.making.labelled import LabelledCells

TRIANGLE, TETRAHEDRON = 2, 4  # Gmsh's element types


@contextmanager
def gmsh_model(**options: float) -> Iterator[Any]:
    """An empty model with these options of `Mesh`. One thread and no user's settings make it
    repeatable.
    """
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh.model
    finally:
        gmsh.finalize()


def generate(model: Any, dimension: int, regions: Mapping[int, int]) -> LabelledCells:
    """Mesh the model. `regions` gives the region for the tag of each entity."""
    model.mesh.generate(dimension)
    tags, coordinates, _ = model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, dimension))
    points[tags] = coordinates.reshape(-1, 3)[:, :dimension]
    kind = TRIANGLE if dimension == 2 else TETRAHEDRON
    blocks = [model.mesh.getElementsByType(kind, tag)[1].astype(np.int64) for tag in regions]
    numbers = np.repeat(list(regions.values()), [len(b) // (dimension + 1) for b in blocks])
    return LabelledCells(
        points, np.concatenate(blocks).reshape(-1, dimension + 1), numbers
    ).inside()
