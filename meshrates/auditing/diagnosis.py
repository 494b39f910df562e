"""What one species' rates are meant to be: where it lives, on which volumes, and how fast."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from meshrates.auditing import constants, jumps
from meshrates.auditing.atlas import Atlas, Place
from meshrates.auditing.matching import lumped_measures
from meshrates.support.arrays import Floats, Ints, Sparse

Source: TypeAlias = Literal["recovered", "fit", "given", "stated"]

_MOST_ZONES = 32
_MOST_ASYMMETRY = 1e-3
_MOST_DISTANT = 0.25  # of the jumps; edge flips on a poor surface stay below this
_MOST_UNEVENNESS = 2.0  # the methods of the literature stay below this on coarse meshes


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """One mobile species, with arrays over all voxels.

    Attributes
    ----------
    parts
        Its simplices, divided by diffusion constant.
    volumes
        Those to which its steady state should be proportional, zero outside its place.
    obstacle
        Why its rates are not plain diffusion, if they are not.
    """

    place: Place
    parts: tuple[tuple[Ints, float], ...] = field(repr=False)
    source: Source
    volumes: Floats = field(repr=False)
    obstacle: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def diffusion(self) -> float:
        return max(constant for _, constant in self.parts)


def diagnose(
    generator: Sparse, file_volumes: Floats, atlas: Atlas, given: float | None
) -> Diagnosis | None:
    """None if the voxels that it jumps between make up no region or membrane."""
    reached = jumps.reached(generator)
    if (place := atlas.locate(reached)) is None:
        return None
    simplices = atlas.simplices(place)
    inside = atlas.voxels(simplices)
    rates = jumps.split(generator, inside)[0]
    volumes, on_file_volumes = _balanced_volumes(rates, file_volumes, atlas, place)
    weights = jumps.edge_weights(rates, volumes)[0]

    # URDME and PyURDME confine a species by deleting jumps from the whole mesh's rates.
    whole_mesh = Place("", "cells", np.arange(len(atlas.mesh.cells)))
    parts = None
    if on_file_volumes and not inside.all():
        parts = _recovered(jumps.edge_weights(rates, file_volumes)[0], atlas, whole_mesh, place)
    notes = _notes(place, borrowed=parts is not None, strays=int((reached & ~inside).sum()))
    parts = parts or _recovered(weights, atlas, place, place)
    obstacle = find_obstacle(rates, volumes, atlas)
    if given is not None:
        return Diagnosis(place, ((simplices, given),), "given", volumes, obstacle, notes)
    if parts is not None:
        return Diagnosis(place, parts, "recovered", volumes, obstacle, notes)
    return _fitted(Diagnosis(place, (), "fit", volumes, obstacle, notes), weights, atlas)


def _balanced_volumes(
    rates: Sparse, file_volumes: Floats, atlas: Atlas, place: Place
) -> tuple[Floats, bool]:
    """The file's volumes, unless the rates balance better on the place's own volumes or areas."""
    own = lumped_measures(atlas.mesh, atlas.simplices(place))
    borrowed = np.where(own > 0, file_volumes, 0.0)
    own_asymmetry = jumps.edge_weights(rates, own)[1]
    if not own.all() and own_asymmetry < jumps.edge_weights(rates, borrowed)[1] / 2 - 1e-9:
        return own, False
    if place.kind == "facets":  # areas, in proportion to the file's volumes
        borrowed *= own.sum() / borrowed.sum()
    return borrowed, True


def _recovered(
    weights: Sparse, atlas: Atlas, assembled: Place, place: Place
) -> tuple[tuple[Ints, float], ...] | None:
    """The parts of `place`, if the weights are those of finite elements on `assembled`."""
    cells = atlas.mesh.cells
    if place.kind == "cells":
        zones = np.unique(atlas.zones[assembled.members])
        if 1 < len(zones) <= _MOST_ZONES:
            members = [assembled.members[atlas.zones[assembled.members] == zone] for zone in zones]
            found = constants.recover(weights, [atlas.fem_weights(cells[one]) for one in members])
            by_cell = np.full(len(place.members), np.nan)
            if found is not None:
                by_cell = np.array(found)[np.searchsorted(zones, atlas.zones[place.members])]
            if np.isfinite(by_cell).all():
                return tuple(
                    (cells[place.members[by_cell == value]], float(value))
                    for value in np.unique(by_cell)
                )
    found = constants.recover(weights, [atlas.fem_weights(atlas.simplices(assembled))])
    return None if found is None else ((atlas.simplices(place), found[0]),)


def _fitted(diagnosis: Diagnosis, weights: Sparse, atlas: Atlas) -> Diagnosis | None:
    simplices, points = atlas.simplices(diagnosis.place), atlas.mesh.points
    reference = atlas.fem_weights(simplices)
    constant = abs(constants.fit(weights, reference, points))
    if not 0 < constant < np.inf:
        return None
    obstacle = diagnosis.obstacle
    if obstacle is None and constants.unevenness(weights, reference, points) > _MOST_UNEVENNESS:
        obstacle = "its speed varies with place or direction, so no single constant describes it"
    return replace(diagnosis, parts=((simplices, constant),), obstacle=obstacle)


def find_obstacle(rates: Sparse, volumes: Floats, atlas: Atlas) -> str | None:
    """Why the jumps `rates` cannot be plain diffusion, whatever its constant."""
    if (distant := atlas.distant_share(rates)) > _MOST_DISTANT:
        return f"{100 * distant:.0f} % of its jumps join voxels that are not neighbours"
    if (asymmetry := jumps.edge_weights(rates, volumes)[1]) > _MOST_ASYMMETRY:
        return (
            f"{100 * asymmetry:.2g} % of its flow at uniform concentration goes one way only, "
            "as with drift, active transport or a transposed matrix"
        )
    return None


def _notes(place: Place, *, borrowed: bool, strays: int) -> tuple[str, ...]:
    notes = []
    if borrowed and place.kind == "facets":
        notes.append("It moves with volume rates between membrane voxels, not with surface rates.")
    if strays:
        notes.append(f"Voxels that lie in no cell of its region were left out ({strays:,}).")
    return tuple(notes)
