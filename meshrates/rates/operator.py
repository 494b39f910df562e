"""Jump rates and volumes on one set of cells, with the evidence for their certificate."""

from dataclasses import dataclass, field

import numpy as np

from meshrates.certificate.certificate import Certificate
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.equality import ComparedByValue


@dataclass(frozen=True, eq=False)
class Part(ComparedByValue):
    """The cells that share one diffusion constant, and their weights for constant 1.

    Arrays over edges follow `Geometry.stored_order`. An array that does not apply is
    empty; a part with constant 0 has only its cells.

    Attributes
    ----------
    cells
        One row of the mesh's vertex indices for each cell.
    flips
        The intrinsic edge flips that lead from `cells` to the triangulation that was used.
    weights, witness, multipliers, drift_multipliers, tensors, drift_weight, floor
        As in `Solution`.
    """

    diffusion: float
    cells: Ints = field(repr=False)
    flips: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64), repr=False)
    weights: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    witness: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    multipliers: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    drift_multipliers: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    tensors: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    drift_weight: float | None = None
    floor: float = 0.0


@dataclass(frozen=True, eq=False)
class Operator(ComparedByValue):
    """Jump rates between voxels.

    Attributes
    ----------
    generator
        Sparse CSC, (voxels, voxels). Entry (i, j) is the rate per molecule from j to i, and
        columns sum to zero, so mean counts obey du/dt = generator @ u.
    volumes
        The volume or area of each voxel.
    certificate
        How accurate the rates are.
    voxels
        The mesh's vertex index of each voxel, in rising order.
    parts
        The evidence behind the certificate.
    """

    generator: Sparse = field(repr=False)
    volumes: Floats = field(repr=False)
    certificate: Certificate
    voxels: Ints = field(repr=False)
    parts: tuple[Part, ...] = field(repr=False)

    @property
    def diffusion(self) -> float:
        """The largest diffusion constant inside `generator`."""
        return max(part.diffusion for part in self.parts)
