"""Vertex-centred finite volumes on the median dual mesh."""

from meshrates.certificate.solution import Solution
from meshrates.rates.method import Method, equals

METHOD = Method(
    name="fvm",
    source="the paper",
    explanation="vertex-centred finite volumes",
    solve=lambda problem, _: Solution(problem.geometry.median_dual_weights),
    fits=equals(lambda geometry: geometry.median_dual_weights),
)
