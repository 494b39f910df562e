"""What one species' rates are meant to be: where it lives, on which volumes, and how fast."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from meshrates.auditing import confinement
from meshrates.auditing.inference import constants
from meshrates.auditing.inference.border_shell import BorderShell
from meshrates.auditing.inference.labelled_mesh import LabelledMesh, Location, Parts
from meshrates.mesh.topology import lumped_measures
from meshrates.support.arrays import Floats, Ints, Sparse

Source: TypeAlias = Literal["recovered", "fit", "given", "stated"]

VARYING = "its speed varies with place"  # opens each obstacle that a given constant removes

_MOST_ZONES = 32  # each costs an assembly and a column of the fit
_MOST_ASYMMETRY = 1e-3  # of the flow; rates and volumes with six digits stay well below it
_MOST_DISTANT = 0.25  # of the jumps; edge flips on a poor surface stay below this
_MOST_UNEVENNESS = 2.0  # the methods of the literature stay below this on coarse meshes
_MOST_GRADIENT = 1.01  # from end to end; a repair changes the speed by about as much
_NOTABLE_SHELL = 0.1  # of the region's volume; a thinner shell changes too little for a note
# A region's own volumes replace the file's only if they halve the asymmetry, beyond rounding.
_CLEAR_GAIN, _ROUNDING = 2, 1e-9


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """One mobile species, with arrays over all voxels.

    Attributes
    ----------
    parts
        Its simplices, divided by diffusion constant.
    volumes
        Those to which its steady state should be proportional, zero outside its location.
    border
        Where those volumes reach beyond its location, if they do.
    obstacle
        Why its rates are not plain diffusion, if they are not.
    """

    location: Location
    parts: Parts = field(repr=False)
    source: Source
    volumes: Floats = field(repr=False)
    obstacle: str | None = None
    notes: tuple[str, ...] = ()
    border: BorderShell | None = None

    @property
    def diffusion(self) -> float:
        return max(constant for _, constant in self.parts)

    @property
    def shell(self) -> Parts:
        """The facets and constants that its border shell adds to diffusion in `parts`."""
        return () if self.border is None else self.border.along(self.parts)


def diagnose(
    generator: Sparse, file_volumes: Floats, labelled: LabelledMesh, given: float | None
) -> Diagnosis | None:
    """Infer a species' location, volumes and constants. None if it fills no region or membrane."""
    reached = confinement.reached(generator)
    if (location := labelled.locate(reached)) is None:
        return None
    simplices = labelled.simplices(location)
    inside = labelled.voxels(simplices)
    rates = confinement.split(generator, inside)[0]
    volumes, on_file_volumes = _balanced_volumes(rates, file_volumes, labelled, location)
    weights = confinement.edge_weights(rates, volumes)[0]
    has_border = on_file_volumes and location.kind == "cells" and not inside.all()
    border = BorderShell.of(labelled.mesh, simplices) if has_border else None

    # URDME and PyURDME confine a species by deleting jumps from the whole mesh's rates.
    whole_mesh = Location("", "cells", np.arange(len(labelled.mesh.cells)))
    parts = file_weights = None
    if on_file_volumes and not inside.all():
        file_weights = confinement.edge_weights(rates, file_volumes)[0]
        parts = _recovered(file_weights, labelled, whole_mesh, location)
    notes = _notes(
        location, border, borrowed=parts is not None, strays=int((reached & ~inside).sum())
    )
    parts = parts or _recovered(weights, labelled, location, location)
    obstacle = find_obstacle(rates, volumes, labelled)
    diagnosis = Diagnosis(location, parts or (), "recovered", volumes, obstacle, notes, border)
    if given is None:
        return diagnosis if parts else _fitted(diagnosis, weights, file_weights, labelled)
    if len(diagnosis.parts) > 1:
        by_region = " and ".join(f"{constant:.4g}" for _, constant in diagnosis.parts)
        notes += (f"Its rates were made with {by_region} by region, which that one replaces.",)
    return replace(diagnosis, parts=((simplices, given),), source="given", notes=notes)


def is_balanced(generator: Sparse, volumes: Floats) -> bool:
    """Whether its flow is the same both ways at a uniform concentration in these volumes."""
    rates = confinement.split(generator, confinement.reached(generator))[0]
    return confinement.edge_weights(rates, volumes)[1] <= _MOST_ASYMMETRY


def _balanced_volumes(
    rates: Sparse, file_volumes: Floats, labelled: LabelledMesh, location: Location
) -> tuple[Floats, bool]:
    """The file's volumes, unless the rates balance better on the location's volumes or areas."""
    own = lumped_measures(labelled.mesh.points, labelled.simplices(location))
    borrowed = np.where(own > 0, file_volumes, 0.0)
    own_asymmetry = confinement.edge_weights(rates, own)[1]
    file_asymmetry = confinement.edge_weights(rates, borrowed)[1]
    if not own.all() and own_asymmetry < file_asymmetry / _CLEAR_GAIN - _ROUNDING:
        return own, False
    if location.kind == "facets":  # areas, in proportion to the file's volumes
        borrowed *= own.sum() / borrowed.sum()
    return borrowed, True


def _zones(labelled: LabelledMesh, location: Location) -> list[Ints]:
    """The simplices of `location`, divided by the mesh's groups if there are not too many."""
    simplices = labelled.simplices(location)
    if location.kind == "cells":
        zones = labelled.zones[location.members]
        if len(distinct := np.unique(zones)) <= _MOST_ZONES:
            return [simplices[zones == zone] for zone in distinct]
    return [simplices]


def _recovered(
    weights: Sparse, labelled: LabelledMesh, assembled: Location, location: Location
) -> Parts | None:
    """The parts of `location`, if the weights are those of finite elements on `assembled`."""
    if location.kind == "cells" and len(zones := _zones(labelled, assembled)) > 1:
        found = constants.recover(weights, [labelled.fem_weights(zone) for zone in zones])
        if found is not None:
            numbers = np.unique(labelled.zones[assembled.members])
            by_cell = np.array(found)[np.searchsorted(numbers, labelled.zones[location.members])]
            if np.isfinite(by_cell).all():
                cells = labelled.simplices(location)
                return tuple(
                    (cells[by_cell == constant], float(constant)) for constant in np.unique(by_cell)
                )
    found = constants.recover(weights, [labelled.fem_weights(labelled.simplices(assembled))])
    return None if found is None else ((labelled.simplices(location), found[0]),)


def _fitted(
    diagnosis: Diagnosis, weights: Sparse, file_weights: Sparse | None, labelled: LabelledMesh
) -> Diagnosis | None:
    """Fit one constant, or one for each of the mesh's groups if they clearly differ in speed.

    `file_weights` are those of a confined species, which may be cut from the whole mesh's.
    """
    points = labelled.mesh.points

    def reference(parts: Parts) -> Sparse:
        return labelled.weights_of((*parts, *replace(diagnosis, parts=parts).shell))

    def fit(zones: list[Ints]) -> Floats:
        references = [reference(((zone, 1.0),)) for zone in zones]
        measures = [lumped_measures(labelled.mesh.points, zone) for zone in zones]
        return abs(constants.fit(weights, references, measures, points))

    zones = _zones(labelled, diagnosis.location)
    zones = [np.vstack([zones[index] for index in group]) for group in constants.alike(fit(zones))]
    found = fit(zones)
    if not ((found > 0) & (found < np.inf)).all():
        return None
    parts, obstacle = tuple(zip(zones, found.tolist(), strict=True)), diagnosis.obstacle
    measures = [lumped_measures(labelled.mesh.points, zone) for zone in zones]
    plain = reference(parts)
    if not obstacle and constants.unevenness(weights, plain, measures, points) > _MOST_UNEVENNESS:
        obstacle = f"{VARYING} or direction, so no single constant describes it"
    gradient = constants.smooth_variation(weights, plain)
    if file_weights is not None and len(parts) == 1:
        whole = labelled.fem_weights(labelled.mesh.cells)
        gradient = max(gradient, constants.smooth_variation(file_weights, whole))
    if len(parts) > 1:  # the errors of their fits can hide a gradient within them
        by_zone = [labelled.fem_weights(zone) for zone in zones]
        gradient = max(gradient, constants.variation_by_region(weights, by_zone))
    if not obstacle and gradient > _MOST_GRADIENT:
        obstacle = f"{VARYING}, smoothly and by a factor of {gradient:.3g}"
    return replace(diagnosis, parts=parts, source="fit", obstacle=obstacle)


def find_obstacle(rates: Sparse, volumes: Floats, labelled: LabelledMesh) -> str | None:
    """Why the jumps `rates` cannot be plain diffusion, whatever its constant."""
    if (distant := labelled.distant_share(rates)) > _MOST_DISTANT:
        return f"{100 * distant:.0f} % of its jumps join voxels that are not neighbours"
    if rates.sum() < 0:
        return "its rates are mostly negative, as in a stiffness matrix, whose sign is the opposite"
    if (asymmetry := confinement.edge_weights(rates, volumes)[1]) > _MOST_ASYMMETRY:
        return (
            f"{100 * asymmetry:.2g} % of its flow at uniform concentration goes one way only, "
            "as with drift, active transport or a transposed matrix"
        )
    return None


def _notes(
    location: Location, border: BorderShell | None, *, borrowed: bool, strays: int
) -> tuple[str, ...]:
    notes = []
    if borrowed and location.kind == "facets":
        notes.append("It moves with volume rates between membrane voxels, not with surface rates.")
    if border is not None and border.share > _NOTABLE_SHELL:
        notes.append(
            f"Its voxels hold {100 * border.share:,.0f} % more volume than its region, "
            "and it was measured against diffusion in all of that."
        )
    if strays:
        notes.append(f"Voxels that lie in no cell of its region were left out ({strays:,}).")
    return tuple(notes)
