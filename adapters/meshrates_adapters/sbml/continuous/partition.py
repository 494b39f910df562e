"""A model's regions as SBML compartments: volumes that do not overlap, and their interfaces.

Cells share a volume if the same species diffuse there at the same speeds and the same reactions
run there. Each pair of volumes that touch has one membrane.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from meshrates.formats.interface import (
    Bools,
    DiscreteModel,
    DiscreteSpecies,
    Floats,
    Ints,
    facets_of,
    simplex_measures,
)

OUTSIDE = -1  # in place of a cell or a volume; as an index it picks an entry appended for it
WHOLE = 1 - 1e-9  # a share that is all, but for rounding


@dataclass(frozen=True, eq=False)
class SbmlCompartment:
    """A volume, or the membrane between the two volumes `sides`.

    `shares` holds the fraction of it that each region covers, where that is not zero.
    """

    name: str
    size: float
    shares: Mapping[str, float]
    sides: tuple[int, int] | None = None

    def share_of(self, species: DiscreteSpecies) -> float:
        return min(1.0, sum(self.shares.get(region, 0.0) for region in species.regions))

    def diffusion_of(self, species: DiscreteSpecies) -> float:
        """The constant in the region that covers most of it."""
        constants = dict(zip(species.regions, species.diffusion, strict=True))
        return constants[max(constants, key=lambda region: self.shares.get(region, 0.0))]


@dataclass(frozen=True, eq=False)
class Partition:
    """`facet_cells` holds the cell on each side of each facet, the second of which may be OUTSIDE.

    `volume_of_cell` has one more entry than there are cells, so that OUTSIDE maps to itself.
    """

    volumes: tuple[SbmlCompartment, ...]
    membranes: tuple[SbmlCompartment, ...]
    volume_of_cell: Ints
    cell_sizes: Floats
    facets: Ints
    facet_cells: Ints
    cell_facets: Ints


def used_regions(model: DiscreteModel) -> set[str]:
    in_reactions = {reaction.region for reaction in model.reactions}
    return in_reactions.union(*(species.regions for species in model.species))


def partition(model: DiscreteModel) -> Partition:
    mesh = model.mesh
    facets, cell_facets = facets_of(mesh.cells)
    facet_cells = _cells_beside(cell_facets, len(facets))
    surfaces = {
        region.name: _positions(region.members, facets)
        for region in model.regions
        if region.kind == "facets"
    }
    atom_of_cell, inside = _atoms(model)
    used = [surfaces[name] for name in used_regions(model) if name in surfaces]
    parted = atom_of_cell[facet_cells[np.concatenate([np.zeros(0, dtype=np.int64), *used])]]
    volume_of_atom = _merge_atoms(model, inside, np.unique(parted, axis=0))
    volume_of_cell = np.append(volume_of_atom, OUTSIDE)[atom_of_cell]

    sizes = simplex_measures(mesh.points, mesh.cells)
    volumes = _volumes(
        inside, volume_of_atom, np.bincount(atom_of_cell[:-1], sizes).astype(np.float64)
    )
    membranes = _membranes(mesh.points, facets, volume_of_cell[facet_cells], surfaces, volumes)
    return Partition(volumes, membranes, volume_of_cell, sizes, facets, facet_cells, cell_facets)


def _cells_beside(cell_facets: Ints, facets: int) -> Ints:
    cells = np.repeat(np.arange(len(cell_facets)), cell_facets.shape[1])
    first, last = np.full(facets, len(cells)), np.full(facets, OUTSIDE)
    np.minimum.at(first, cell_facets.ravel(), cells)
    np.maximum.at(last, cell_facets.ravel(), cells)
    return np.column_stack([first, np.where(last == first, OUTSIDE, last)])


def _positions(rows: Ints, facets: Ints) -> Ints:
    """Where `rows` are among the sorted `facets`. Big-endian bytes sort as the numbers do."""

    def keys(table: Ints) -> Ints:
        return np.ascontiguousarray(table, dtype=">u4").view(f"S{4 * facets.shape[1]}").ravel()

    wanted, known = keys(np.sort(rows, axis=1)), keys(facets)
    positions = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.unique(positions[known[positions] == wanted])


def _atoms(model: DiscreteModel) -> tuple[Ints, dict[str, Bools]]:
    """The sets of cells that no region divides: each cell's, and those in each region."""
    regions = [region for region in model.regions if region.kind == "cells"]
    atoms = np.zeros(len(model.mesh.cells), dtype=np.int64)
    for region in regions:
        atoms = 2 * atoms + 1
        atoms[region.members] -= 1
        atoms = (np.cumsum(np.bincount(atoms) > 0) - 1)[atoms]
    count = int(atoms.max()) + 1
    inside = {
        region.name: np.bincount(atoms[region.members], minlength=count) > 0 for region in regions
    }
    return np.append(atoms, OUTSIDE), inside


def _merge_atoms(model: DiscreteModel, inside: Mapping[str, Bools], parted: Ints) -> Ints:
    """Each atom's volume. The pairs of atoms in `parted` have a membrane between them."""
    atoms = max(map(len, inside.values()), default=1)
    regions_of = [{name for name in inside if inside[name][atom]} for atom in range(atoms)]

    def chemistry(regions: set[str]) -> tuple[object, ...]:
        constants = [
            tuple({d for name, d in zip(s.regions, s.diffusion, strict=True) if name in regions})
            for s in model.species
        ]
        if not any(constants):  # an empty region keeps its identity, for the user to fill
            return (frozenset(regions),)
        return (*constants, *(reaction.region in regions for reaction in model.reactions))

    kinds = list(map(chemistry, regions_of))
    separating: set[str] = set()
    for first, second in parted.tolist():
        if second != OUTSIDE and kinds[first] == kinds[second]:
            separating |= regions_of[first] ^ regions_of[second]
    numbers: dict[object, int] = {}
    return np.array(
        [
            numbers.setdefault((kind, frozenset(regions & separating)), len(numbers))
            for kind, regions in zip(kinds, regions_of, strict=True)
        ]
    )


def _volumes(
    inside: Mapping[str, Bools], volume_of_atom: Ints, atom_sizes: Floats
) -> tuple[SbmlCompartment, ...]:
    smallest_first = sorted(inside, key=lambda name: atom_sizes[inside[name]].sum())
    volumes = []
    for number in range(int(volume_of_atom.max()) + 1):
        mine = volume_of_atom == number
        size = float(atom_sizes[mine].sum())
        shares = {
            name: float(atom_sizes[mine & atoms].sum()) / size
            for name, atoms in inside.items()
            if (mine & atoms).any()
        }
        within = [name for name in smallest_first if name in shares and mine[inside[name]].all()]
        around = [name for name in smallest_first if shares.get(name, 0.0) >= WHOLE]
        if same := [name for name in within if name in around]:
            name = same[0]
        elif sum(shares[name] for name in within) >= WHOLE:
            name = "_".join(within)
        else:
            name = f"{around[0]}_part" if around else "rest"
        volumes.append(SbmlCompartment(name, size, shares))
    return tuple(volumes)


def _membranes(
    points: Floats,
    facets: Ints,
    sides: Ints,
    surfaces: Mapping[str, Ints],
    volumes: tuple[SbmlCompartment, ...],
) -> tuple[SbmlCompartment, ...]:
    borders = np.flatnonzero(sides[:, 0] != sides[:, 1])
    pairs, pair_of_border = np.unique(ordered_pairs(sides[borders]), axis=0, return_inverse=True)
    areas = simplex_measures(points, facets[borders])
    sizes = np.bincount(pair_of_border, areas, len(pairs))
    covered = {
        name: np.bincount(pair_of_border, areas * np.isin(borders, members), len(pairs)) / sizes
        for name, members in surfaces.items()
    }
    names = [*(volume.name for volume in volumes), "outside"]
    membranes = []
    for index, (first, second) in enumerate(pairs.tolist()):
        shares = {name: float(share[index]) for name, share in covered.items() if share[index]}
        own = [
            name
            for name, share in shares.items()
            if share >= WHOLE and np.count_nonzero(covered[name]) == 1
        ]
        name = own[0] if own else f"{names[first]}_{names[second]}_membrane"
        membranes.append(SbmlCompartment(name, float(sizes[index]), shares, (first, second)))
    return tuple(membranes)


def ordered_pairs(pairs: Ints) -> Ints:
    """Each pair in rising order, but with OUTSIDE last."""
    return np.where(pairs[:, 1:] == OUTSIDE, pairs, np.sort(pairs, axis=1))
