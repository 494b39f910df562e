"""Plain FEM on the intrinsic Delaunay triangulation, and MBE on the edges that cannot flip."""

from meshrates.rates.method import Method, Use, claims_optimum
from meshrates.rates.methods import mbe
from meshrates.rates.solvers import weight_search
from meshrates.support.errors import InputError


def _stand_in(use: Use) -> Method | None:
    if use.dimension == 3:
        raise InputError("delaunay is for triangles, and these are tetrahedra. Use auto.")
    return mbe.METHOD if use.dimension == 1 or use.fixed_volumes else None


METHOD = Method(
    name="delaunay",
    source="meshrates",
    explanation="linear finite elements on the intrinsic Delaunay triangulation, with the least "
    "backward error (Meinecke et al.) on edges that cannot be flipped",
    solve=lambda problem, _: weight_search.whole_mbe(problem),
    stand_in=_stand_in,
    fits=claims_optimum(penalises_drift=False),
    converges=True,
    flips=True,
)
