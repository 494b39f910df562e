"""The operators of a model. Species whose rates differ only by a factor share one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy import sparse

from meshrates.linalg.generators import embed
from meshrates.rates.building import Constants, media_of, operator_on, volumes_of
from meshrates.rates.operator import Operator
from meshrates.rates.solving import Media, Solver
from meshrates.support.arrays import Floats, Sparse

_SAME_RATIO = 1e-13  # constants that were converted from other units differ by rounding


class SpeciesRates(NamedTuple):
    """Over all the voxels of the mesh. `operator` is an index, or None if nothing moves."""

    generator: Sparse
    volumes: Floats
    operator: int | None


class SharedOperators:
    """The `operators`, the `media` of each, and the `rates` of each of the `species`."""

    def __init__(self, solver: Solver, species: Sequence[Constants]) -> None:
        self.solver = solver
        self.media: list[Media] = []
        self.operators: list[Operator] = []
        self.rates = [self._species_rates(constants) for constants in species]

    def _species_rates(self, constants: Constants) -> SpeciesRates:
        media, size = media_of(self.solver, constants), len(self.solver.mesh.points)
        if (largest := media[0][1]) == 0:
            return SpeciesRates(
                sparse.csc_array((size, size)), volumes_of(self.solver, media), None
            )
        index = next((i for i, known in enumerate(self.media) if _proportional(known, media)), None)
        if index is None:
            index = len(self.operators)
            self.operators.append(operator_on(self.solver, media))
            self.media.append(media)
        operator = self.operators[index]
        rates = embed(operator.generator, operator.voxels, size)
        if largest != operator.diffusion:
            scaled = rates.data * (largest / operator.diffusion), rates.indices, rates.indptr
            rates = sparse.csc_array(scaled, rates.shape)
        return SpeciesRates(rates, volumes_of(self.solver, media), index)


def _proportional(left: Media, right: Media) -> bool:
    return len(left) == len(right) and all(
        domain is other and math.isclose(ours / left[0][1], its / right[0][1], rel_tol=_SAME_RATIO)
        for (domain, ours), (other, its) in zip(left, right, strict=True)
    )
