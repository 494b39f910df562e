"""One set of cells, with the costly things that several methods share, each made at most once."""

from dataclasses import replace
from functools import cached_property

from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.solution import Solution
from meshrates.fem import tensors
from meshrates.fem.drift import Drift
from meshrates.fem.geometry import Geometry
from meshrates.fem.linear_reference import LinearReference
from meshrates.rates.solvers.complementarity import Complementarity
from meshrates.rates.solvers.least_error import ROUGH_TOLERANCE, mbe


class Problem:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.drift = Drift(geometry)
        self.may_give_up = False

    @cached_property
    def dual(self) -> Complementarity:
        return Complementarity(self.geometry)

    @cached_property
    def mbe(self) -> Solution:
        return mbe(self.dual)

    @cached_property
    def rough_mbe(self) -> Solution:
        """The start of `dmbe`, and the source of the multipliers that every certificate needs."""
        return mbe(self.dual, tolerance=ROUGH_TOLERANCE)

    @cached_property
    def reference(self) -> LinearReference:
        return LinearReference([(self.geometry, 1.0)])

    @cached_property
    def meter(self) -> ErrorMeter:
        return ErrorMeter(self.reference)

    def with_evidence(self, solution: Solution) -> Solution:
        """`solution`, with the lower bound's multipliers and a witness that gives its weights."""
        is_mbe = solution.drift_weight == solution.floor == 0
        solution = replace(solution, multipliers=(solution if is_mbe else self.rough_mbe).witness)
        if solution.tensors is not None:
            return solution
        geometry, weights, witness = self.geometry, solution.symmetric_weights, solution.witness
        if witness is None:
            witness = self.dual.solve(weights - geometry.fem_weights)
        for solves_left in (2, 1, 0):  # needed where a solver stopped short, or slivers cost digits
            own = tensors.from_witness(geometry, witness)
            if tensors.reproduce(geometry, own, witness, weights):
                return replace(solution, witness=witness)
            misfit = weights - geometry.fem_weights - tensors.weight_changes(geometry, own)
            if solves_left:
                witness = witness + self.dual.solve(misfit)
        # G is singular to working precision. Any tensors that fit still bound the error.
        return replace(solution, witness=None, tensors=own + tensors.from_edges(geometry, misfit))
