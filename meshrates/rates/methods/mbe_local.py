"""The paper's Algorithm 3: the least backward error, one patch of cells at a time."""

from meshrates.certificate.solution import Solution
from meshrates.rates.method import Method
from meshrates.rates.solvers.patches import mbe_local

METHOD = Method(
    name="mbe-local",
    source="the paper",
    explanation="minimising the backward error patch by patch (Meinecke et al.)",
    solve=lambda problem, how: Solution(mbe_local(problem.geometry, how.sweeps, how.seed)),
)
