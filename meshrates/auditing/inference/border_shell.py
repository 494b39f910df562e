"""Voxels that reach beyond a species' region.

URDME has one volume for each voxel, so on a region's border that volume includes cells outside
the region. With finite elements on the region alone, this excess would hold molecules and not
carry them, which halves the speed of mixing in a small nucleus. So true diffusion on such volumes
also has a term along the border, that of a shell with

    thickness = excess volume / area of the border.

The time to reach the border does not depend on it.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from meshrates.auditing.inference.labelled_mesh import LabelledMesh, Parts
from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.geometry import Geometry
from meshrates.fem.linear_reference import LinearReference
from meshrates.linalg.laplacians import submatrix
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.topology import boundary_facets, find_rows, lumped_measures
from meshrates.rates.certifying import Uncertified, certified
from meshrates.rates.operator import Operator
from meshrates.rates.rebuilding import rebuild
from meshrates.support.arrays import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class BorderShell:
    """The facets between a region and the rest of the mesh, the shell's thickness, and its
    volume over the region's."""

    facets: Ints = field(repr=False)
    thickness: float
    share: float

    @classmethod
    def of(cls, mesh: Mesh, cells: Ints) -> "BorderShell | None":
        facets = boundary_facets(cells)
        facets = facets[find_rows(boundary_facets(mesh.cells), facets) < 0]
        if not len(facets):
            return None
        areas, own = lumped_measures(mesh.points, facets), lumped_measures(mesh.points, cells)
        volume = (lumped_measures(mesh.points, mesh.cells) - own)[own > 0].sum()
        return cls(facets, float(volume / areas.sum()), float(volume / own.sum()))

    def along(self, parts: Parts) -> Parts:
        """The facets that border each of `parts`, with its constant times the thickness."""
        shells = [
            (self.facets[find_rows(boundary_facets(cells), self.facets) >= 0], constant)
            for cells, constant in parts
        ]
        return tuple(
            (facets, self.thickness * constant) for facets, constant in shells if len(facets)
        )


def shell_rates(shell: Parts, volumes: Floats, labelled: LabelledMesh) -> Sparse:
    """The jumps along a shell by finite elements, of which a few may be negative."""
    weights = labelled.weights_of(shell)
    inverse = np.divide(1, volumes, out=np.zeros_like(volumes), where=volumes > 0)
    return sparse.csc_array((weights + weights.T) @ sparse.diags_array(inverse))


def certify_with_shell(
    operator: Operator, shell: Parts, generator: Sparse, volumes: Floats, mesh: Mesh
) -> Operator:
    """`operator`, which covers the cells, with the certificate of `generator`, which adds a shell.

    The backward error remains that of the cells. The rates and volumes cover the whole mesh.
    """
    rebuilt = rebuild(mesh, operator)
    cells = rebuilt.reference
    terms = [
        *zip(cells.geometries, cells.shares, strict=True),
        *(
            (Geometry.of(mesh.points, facets), constant / operator.diffusion)
            for facets, constant in shell
        ),
    ]
    meter = ErrorMeter(LinearReference(terms, volumes))
    own = sparse.csc_array(submatrix(sparse.csc_array(generator), operator.voxels))
    whole = certified(
        mesh, Uncertified.of(operator)._replace(generator=own), rebuilt.evidence, meter
    )
    return replace(operator, certificate=whole.certificate)
