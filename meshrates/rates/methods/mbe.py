"""Minimal backward error: the non-negative weights whose tensors are nearest to the identity."""

from meshrates.certificate.solution import Solution
from meshrates.rates.method import Method, claims_optimum
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from meshrates.rates.solvers import conic, weight_search


def _solve(problem: Problem, settings: Settings) -> Solution:
    if settings.is_conic:
        return conic.conic_solution(problem.geometry, settings, None)
    # Asked for by name it is the paper's, which may cut the mesh. As a stand-in it must not.
    return problem.mbe if settings.method == METHOD.name else weight_search.whole_mbe(problem)


METHOD = Method(
    name="mbe",
    source="the paper",
    explanation="minimising the backward error (Meinecke et al.)",
    solve=_solve,
    fits=claims_optimum(penalises_drift=False),
)
