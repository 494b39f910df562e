"""The mean life of a molecule that starts uniformly, and binds to the boundary at the rate kappa.

K u + kappa diag(a) u = V,      life = V.u / sum V,      with a the voxels' wall areas.
"""

from dataclasses import dataclass

from scipy import sparse

from meshrates.fem.piece import Piece
from meshrates.linalg.krylov import LinearMap
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.threads import computed_once

# kappa = STRENGTH D A / (d V). Binding is then mostly limited by the reaction, as it is in cells,
# and yet shows whether molecules reach the wall in time.
STRENGTH = 0.1


@dataclass(frozen=True, eq=False)
class BindingWall:
    """The boundary of a piece, with its `areas` in each voxel."""

    piece: Piece
    areas: Floats
    kappa: float

    @computed_once
    def preconditioner(self) -> LinearMap:
        return self.piece.shifted_multigrid(self.kappa * self.areas)

    def life(self, matrix: Sparse, volumes: Floats) -> float:
        """Under the Laplacian `matrix`."""
        shifted = sparse.csr_array(matrix + sparse.diags_array(self.kappa * self.areas))
        solve = self.piece.solver(shifted, lambda: self.preconditioner)
        return float(volumes @ solve(volumes) / volumes.sum())
