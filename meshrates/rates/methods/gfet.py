"""Global first exit time: rates that keep the mean time to reach the boundary."""

import numpy as np

from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry
from meshrates.fem.kernels.assembly import incidence
from meshrates.rates.method import Method
from meshrates.rates.methods import nnfem
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers.kernels.exit_rows import fit_rows
from meshrates.support.arrays import Bools, Floats
from meshrates.support.errors import InputError


def gfet(geometry: Geometry, exit_times: Floats, interior: Bools) -> Floats:
    """Weights (forward, back) with sum_j w_ij (u_j - u_i) = -V_i for the FEM exit times u.

    Each interior row with a negative entry becomes the nearest non-negative row that meets this,
    which is max(s + c (u_j - u_i), 0) for one number c. All other rows are clipped.
    """
    sources = geometry.edges.ravel()
    start, places = incidence(sources, len(geometry.vertices))
    s = np.repeat(geometry.fem_weights, 2)
    negative = s < -1e-12 * np.repeat(geometry.weight_scale, 2)
    rows = np.unique(sources[negative & interior[sources]])
    rise = exit_times[geometry.edges[:, ::-1].ravel()] - exit_times[sources]
    rise[np.abs(rise) < 1e-9 * exit_times[sources]] = 0  # ties, as on a symmetric mesh
    c = fit_rows(rows, start, s[places], rise[places], geometry.volumes)
    return np.asarray(np.maximum(s + c[sources] * rise, 0).reshape(-1, 2))


def _solve(problem: Problem, _: Settings) -> Solution:
    reference = problem.reference
    if any(len(piece.interior) == len(piece.vertices) for piece in reference.pieces):
        raise InputError("gfet needs a boundary, and this surface is closed. Use another method.")
    return Solution(gfet(problem.geometry, reference.fem_exit_times, reference.interior))


METHOD = Method(
    name="gfet",
    source="the paper",
    explanation="the global first exit time method",
    solve=_solve,
    stand_in=lambda use: nnfem.METHOD if use.membrane else None,
)
