"""Where the counts of a result lie: all that totals, concentrations and pictures need."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel, LengthUnit
from meshrates.support.arrays import Floats, Ints, Sparse

EVERYWHERE = "(total)"  # what files call the region of a species' whole total


@dataclass(frozen=True, eq=False)
class Habitat:
    """The cells or facets in which a species lives. Species in the same regions share one.

    `zones` is equal for simplices that lie in the same regions. `shares` has, for each region
    that the habitat enters, the share of each voxel's count that lies in it.
    """

    simplices: Ints
    zones: Ints
    shares: Mapping[str, Floats]

    @classmethod
    def of(cls, model: DiscreteModel, names: tuple[str, ...]) -> "Habitat":
        mesh, homes = model.mesh, [model.region(name) for name in names]
        everywhere = np.ones(len(model.volumes))
        if not len(mesh.cells):
            return cls(mesh.cells, np.zeros(0, np.int64), dict.fromkeys(names, everywhere))
        members = np.concatenate([home.members for home in homes])
        alike = [region for region in model.regions if region.kind == homes[0].kind]
        if homes[0].kind == "cells":
            cells = np.flatnonzero(np.bincount(members))
            simplices, inside = mesh.cells[cells], [np.isin(cells, r.members) for r in alike]
        else:
            simplices, _ = topology.distinct(members)
            inside = [topology.find_rows(r.members, simplices) >= 0 for r in alike]
        whole = model.voxels.within(simplices).shares
        zones, shares = np.zeros(len(simplices), np.int64), {}
        for region, chosen in zip(alike, inside, strict=True):
            if chosen.all():
                shares[region.name] = everywhere
            elif chosen.any():
                part = model.voxels.within(simplices[chosen]).shares
                shares[region.name] = part / np.where(whole > 0, whole, np.inf)
                zones[chosen] += zones.max() + 1
                zones = np.cumsum(np.bincount(zones) > 0)[zones] - 1  # so that they stay small
        return cls(simplices, zones, shares)

    @property
    def dimension(self) -> int:
        return int(self.simplices.shape[1]) - 1


@dataclass(frozen=True, eq=False)
class Layout:
    """`volumes` are the whole voxels'. `species_volumes` and `habitats` go by species."""

    mesh: Mesh
    unit: LengthUnit | None
    volumes: Floats
    species_volumes: Floats
    habitats: tuple[Habitat, ...]

    @classmethod
    def of(cls, model: DiscreteModel) -> "Layout":
        homes = [species.regions for species in model.species]
        habitats = {names: Habitat.of(model, names) for names in set(homes)}
        own = np.stack([species.volumes for species in model.species])
        return cls(
            model.mesh, model.unit, model.volumes, own, tuple(map(habitats.__getitem__, homes))
        )

    @property
    def is_spatial(self) -> bool:
        return len(self.mesh.cells) > 0

    @property
    def totals(self) -> list[tuple[int, str | None]]:
        """The species and the region of every total, in order. None stands for everywhere."""
        return [
            (index, region)
            for index, habitat in enumerate(self.habitats)
            for region in (None, *habitat.shares)
        ]

    def weights(self) -> Sparse:
        """The matrix that takes the counts of all species and voxels to the `totals`."""
        everywhere = np.ones(len(self.volumes))
        blocks = [
            sparse.csr_array(np.stack([everywhere, *h.shares.values()])) for h in self.habitats
        ]
        return sparse.block_diag(blocks, format="csc")
