"""The locations in a mesh where a species may live, and how to tell which from its jumps."""

import functools
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from meshrates.fem.geometry import Geometry
from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.support.arrays import Bools, Floats, Ints, Sparse

Parts: TypeAlias = tuple[tuple[Ints, float], ...]  # simplices, each with a diffusion constant

_EVERYWHERE = "the whole mesh"
# Shares of a species' voxels that a location must explain.
_NEARLY_ALL = 0.95  # for part of a known membrane, whose edge may leave voxels in no whole facet
_MOST = 0.6  # for a last resort: a clear majority, since ragged labels leave many in no whole cell
_MOST_LABELS = 5  # in a location's name; a longer list says less than the number of voxels


@dataclass(frozen=True, eq=False)
class Location:
    """Cells by index, or a membrane as one row of vertex indices for each facet."""

    name: str
    kind: Literal["cells", "facets"]
    members: Ints


class LabelledMesh:
    """A mesh in voxel order, with the file's subdomain label for each voxel if it has them."""

    def __init__(self, mesh: Mesh, labels: Floats | None) -> None:
        self.mesh = mesh
        self._labels = np.ones(len(mesh.points)) if labels is None else np.nan_to_num(labels)
        self._weights: dict[bytes, Sparse] = {}

    def simplices(self, location: Location) -> Ints:
        return self.mesh.cells[location.members] if location.kind == "cells" else location.members

    def voxels(self, simplices: Ints) -> Bools:
        return np.bincount(simplices.ravel(), minlength=len(self.mesh.points)) > 0

    def fem_weights(self, simplices: Ints) -> Sparse:
        """The finite-element weight of each edge (i, j) with i < j, as a CSR matrix."""
        key = repr(simplices.shape).encode() + simplices.tobytes()
        if key not in self._weights:
            geometry = Geometry.of(self.mesh.points, simplices)
            ends = np.sort(geometry.ends, axis=1)
            shape = (len(self.mesh.points),) * 2
            self._weights[key] = sparse.csr_array((geometry.fem_weights, tuple(ends.T)), shape)
        return self._weights[key]

    def weights_of(self, parts: Parts) -> Sparse:
        return sum(constant * self.fem_weights(simplices) for simplices, constant in parts)

    @functools.cached_property
    def neighbours(self) -> Sparse:
        ends = topology.edges(self.mesh.cells)[0]
        upper = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (len(self.mesh.points),) * 2)
        return upper + upper.T

    @functools.cached_property
    def zones(self) -> Ints:
        """For each cell, a number that it shares with the cells that are in the same groups."""
        zones = np.zeros(len(self.mesh.cells), dtype=np.int64)
        for group in self.mesh.groups:
            if group.kind == "cells":
                zones *= 2
                zones[group.members] += 1
                zones = np.unique(zones, return_inverse=True)[1]
        return zones

    def distant_share(self, rates: Sparse) -> float:
        """The share of the entries of `rates` that lie on no edge of the mesh."""
        rates = rates.tocoo()
        return float((self.neighbours[rates.row, rates.col] == 0).mean()) if rates.nnz else 0.0

    def locate(self, reached: Bools) -> Location | None:
        """The location of a species whose jumps lead into the voxels `reached`."""
        if not reached.all():
            for membrane in self._membranes:
                if np.array_equal(self.voxels(membrane.members), reached):
                    return membrane
        inside = self._with_stranded(reached)
        if inside.all():
            return Location(_EVERYWHERE, "cells", np.arange(len(self.mesh.cells)))
        filled = inside[self.mesh.cells].all(axis=1)
        whole_zones = ~np.isin(self.zones, self.zones[~filled])
        on_membranes = np.unique(
            np.vstack([membrane.members for membrane in self._membranes]), axis=0
        )
        # From the surest reading to the loosest, each with the share of voxels it must explain.
        for kind, members, share in (
            ("cells", np.flatnonzero(whole_zones), 1.0),
            ("cells", np.flatnonzero(filled), 1.0),
            ("facets", on_membranes[inside[on_membranes].all(axis=1)], _NEARLY_ALL),
            ("cells", np.flatnonzero(filled), _MOST),
            ("facets", self._facets[0][inside[self._facets[0]].all(axis=1)], _MOST),
        ):
            location = Location(
                self._name(inside, kind), "cells" if kind == "cells" else "facets", members
            )
            if len(members) and self.voxels(self.simplices(location)).sum() >= share * inside.sum():
                return location
        return None

    @functools.cached_property
    def _facets(self) -> tuple[Ints, Ints]:
        return topology.facets(self.mesh.cells)

    @functools.cached_property
    def _membranes(self) -> list[Location]:
        facets, of_cell = self._facets
        zone = np.repeat(self.zones, of_cell.shape[1])
        cells = np.bincount(of_cell.ravel())
        one_zone = np.zeros(len(facets), dtype=np.int64)
        one_zone[of_cell.ravel()] = zone
        between = np.unique(of_cell.ravel()[one_zone[of_cell.ravel()] != zone])
        return [
            Location("the boundary", "facets", facets[cells == 1]),
            *(
                Location(f"membrane {group.label}", "facets", np.sort(group.members, axis=1))
                for group in self.mesh.groups
                if group.kind == "facets"
            ),
            Location("the interface between regions", "facets", facets[between]),
        ]

    def _with_stranded(self, reached: Bools) -> Bools:
        """Clipping can cut off a lone voxel. It still belongs with the rest of its subdomain."""
        inside = reached.copy()
        for label in np.unique(self._labels[~reached]):
            labelled = self._labels == label
            missing = labelled & ~reached
            is_minority = 2 * missing.sum() < labelled.sum()
            if is_minority and not (self.neighbours @ missing)[missing].any():
                inside |= missing
        return inside

    def _name(self, inside: Bools, kind: str) -> str:
        for group in self.mesh.groups:
            if group.kind == kind == "cells" and np.array_equal(
                self.voxels(self.mesh.cells[group.members]), inside
            ):
                return f"region {group.label}"
        labels = np.unique(self._labels[inside])
        if len(labels) <= _MOST_LABELS and np.array_equal(np.isin(self._labels, labels), inside):
            name = "subdomain " + " and ".join(f"{label:g}" for label in labels)
        else:
            name = f"{inside.sum():,} voxels"
        return name if kind == "cells" else f"a membrane through {name}"
