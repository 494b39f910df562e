"""The choice that `auto` makes for a whole model: rates on the mesh's edges, or Voronoi cells."""

import math
from collections.abc import Sequence
from contextlib import suppress

from meshrates.certificate.certificate import Certificate
from meshrates.certificate.verdict import LIMITS
from meshrates.rates.building import Constants
from meshrates.rates.sharing import SharedOperators
from meshrates.rates.solvers.weight_search import Unpromising
from meshrates.rates.solving import Solver
from meshrates.support.errors import InputError

# Voronoi cells this near to plain FEM's total error leave a search for weights nothing to gain.
_NEAR_FEM = 0.007


def chosen_operators(solver: Solver, species: Sequence[Constants]) -> SharedOperators:
    """By the solver's method; or, if the choice is ours and that is not good, by the better one."""
    if not (solver.settings.is_automatic and solver.mesh.dimension == 3):
        return SharedOperators(solver, species)
    on_edges = on_cells = None
    solver.may_give_up = True
    with suppress(Unpromising):
        on_edges = SharedOperators(solver, species)
    solver.may_give_up = False
    if on_edges and _is_good(on_edges):
        return on_edges
    with suppress(InputError):  # the cells do not fill this mesh
        on_cells = SharedOperators(solver.with_voronoi_cells(), species)
    if on_edges is None:
        if on_cells and all(_is_near_fem(found.certificate) for found in on_cells.operators):
            return on_cells
        on_edges = SharedOperators(solver, species)
    if on_cells is None or _is_good(on_edges):
        return on_edges
    return min(on_edges, on_cells, key=_worst_error)


def _is_good(shared: SharedOperators) -> bool:
    on_tetrahedra = [found for found in shared.operators if found.parts[0].cells.shape[1] == 4]
    return all(found.certificate.verdict == "good" for found in on_tetrahedra)


def _is_near_fem(certificate: Certificate) -> bool:
    total, wall = certificate.total_mode_error, abs(certificate.wall_error or 0)
    near = total is not None and total <= (certificate.mesh_error or 0) + _NEAR_FEM
    return near and wall <= LIMITS["good"][1] and not certificate.split_voxels


def _worst_error(shared: SharedOperators) -> float:
    return max(
        math.inf
        if found.total_mode_error is None or found.verdict == "invalid"
        else math.hypot(found.total_mode_error, found.wall_error or 0)
        for found in (operator.certificate for operator in shared.operators)
    )
