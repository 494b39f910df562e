"""Finite volumes on the vertices' Voronoi cells, which do not depend on the shape of the cells."""

from meshrates.rates.method import Method, Use
from meshrates.support.errors import InputError


def _refuse_other_uses(use: Use) -> None:
    if use.dimension + use.membrane < 3:
        raise InputError("voronoi is for tetrahedra, and these are triangles. Use delaunay.")
    if use.fixed_volumes:
        raise InputError("voronoi has volumes of its own, and these must be kept. Use dmbe.")
    if use.settings.is_conic:
        raise InputError("voronoi has no tensors, so --norm and --min-eigenvalue do not apply.")


METHOD = Method(
    name="voronoi",
    source="meshrates",
    explanation="finite volumes on the Voronoi cells of the vertices, cut by the geometry",
    solve=None,
    stand_in=_refuse_other_uses,
    converges=True,
    voronoi_cells=True,
)
