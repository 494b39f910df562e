"""The exact check: where two models differ by more than the rounding of a file format."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse

from meshrates.model import law as laws
from meshrates.model.discrete import DiscreteModel, DiscreteReaction, DiscreteSpecies
from meshrates.support.arrays import Bools, Floats, Ints

TOLERANCE = 1e-12  # relative

_Speeds: TypeAlias = tuple[Mapping[str, Floats], Mapping[str, Floats]]  # of each model's walls


def differences(left: DiscreteModel, right: DiscreteModel) -> Iterator[str]:
    """A line for each kind of difference. Orders and the reactions' names do not count."""
    if mismatch := incomparable(left, right):
        yield mismatch
        return
    if left.unit and right.unit and not _close(left.unit.metres, right.unit.metres):
        yield f"the length unit is {left.unit.name} against {right.unit.name}"
    points = [
        np.pad(m.mesh.points, [(0, 0), (0, 3 - m.mesh.points.shape[1])]) for m in (left, right)
    ]
    moved = ~(np.abs(points[0] - points[1]).max(axis=1) <= TOLERANCE * np.abs(points[0]).max())
    if moved.any():
        first = int(np.argmax(moved))
        places = " against ".join(str(tuple(coordinates[first].tolist())) for coordinates in points)
        yield f"voxel {first} lies at {places}{_more(moved)}"
    yield from _by_voxel("the volume", left.volumes, right.volumes)
    others = {species.name: species for species in right.species}
    for species in left.species:
        other = others[species.name]
        if not (_fills(species, left) and _fills(other, right)):
            yield from _by_voxel(f"the volume of {species.name}", species.volumes, other.volumes)
        yield from _rates(species, other)
        yield from _by_voxel(f"the initial count of {species.name}", species.initial, other.initial)
    yield from _reactions(left, right)


def incomparable(left: DiscreteModel, right: DiscreteModel) -> str | None:
    """Why counts of the one cannot be set beside those of the other, if so."""
    if len(left.volumes) != len(right.volumes):
        return f"there are {len(left.volumes):,} voxels against {len(right.volumes):,}"
    if set(left.species_names) != set(right.species_names):
        names = " against ".join(", ".join(model.species_names) for model in (left, right))
        return f"the species are {names}"
    return None


def _fills(species: DiscreteSpecies, model: DiscreteModel) -> bool:
    return np.array_equal(species.volumes, model.volumes)


def _by_voxel(subject: str, left: Floats | Ints, right: Floats | Ints) -> Iterator[str]:
    unequal = ~np.isclose(left, right, rtol=TOLERANCE, atol=0)
    if unequal.any():
        first = int(np.argmax(unequal))
        yield f"{subject} in voxel {first} is {_both(left[first], right[first])}{_more(unequal)}"


def _rates(left: DiscreteSpecies, right: DiscreteSpecies) -> Iterator[str]:
    """Rounding is measured against the voxel's exit rate, of which each jump rate is a share."""
    gaps = sparse.coo_array(sparse.csc_array(left.generator - right.generator))
    allowed = TOLERANCE * np.abs(left.generator.diagonal())[gaps.col]
    unequal = ~(np.abs(gaps.data) <= allowed) | np.isinf(gaps.data)
    jumps = unequal & (gaps.row != gaps.col)
    if jumps.any():
        unequal = jumps
    if unequal.any():
        goal, origin = gaps.row[np.argmax(unequal)], gaps.col[np.argmax(unequal)]
        values = _both(*(sparse.csc_array(side.generator)[goal, origin] for side in (left, right)))
        place = f"from voxel {origin} to {goal}" if jumps.any() else f"on the diagonal at {origin}"
        yield f"the rate of {left.name} {place} is {values}{_more(unequal)}"


def _reactions(left: DiscreteModel, right: DiscreteModel) -> Iterator[str]:
    walls = {w.name: w.speeds for w in left.walls}, {w.name: w.speeds for w in right.walls}

    def unlike(ours: DiscreteReaction, theirs: DiscreteReaction) -> list[str]:
        measures = left.region(ours.region).measures, right.region(theirs.region).measures
        volumes = _by_voxel(f"the volume for reaction {ours.name}", *measures)
        return [*_kinetics(ours, theirs, walls), *volumes]

    # Equal reactions are paired first, so that one that differs cannot take another's partner.
    unpaired, rest = list(right.reactions), []
    for reaction in left.reactions:
        twins = (
            candidate for candidate in _alike(reaction, unpaired) if not unlike(reaction, candidate)
        )
        if twin := next(twins, None):
            unpaired.remove(twin)
        else:
            rest.append(reaction)
    for reaction in rest:
        if partners := _alike(reaction, unpaired):
            unpaired.remove(partners[0])
            yield from unlike(reaction, partners[0])
        else:
            yield f"only the first has the reaction {reaction.equation}"
    for reaction in unpaired:
        yield f"only the second has the reaction {reaction.equation}"


def _alike(reaction: DiscreteReaction, others: list[DiscreteReaction]) -> list[DiscreteReaction]:
    sides = reaction.reactants, reaction.products
    return [other for other in others if (other.reactants, other.products) == sides]


def _kinetics(left: DiscreteReaction, right: DiscreteReaction, walls: _Speeds) -> Iterator[str]:
    if left.rate is not None and right.rate is not None:
        if not _same_law(left.factor, right.factor, walls):
            yield f"the rate constant of reaction {left.name} differs by position or in time"
        elif not _close(left.rate, right.rate):
            yield f"the rate constant of reaction {left.name} is {_both(left.rate, right.rate)}"
    elif not _same_law(left.law, right.law, walls):
        yield f"the rate law of reaction {left.name} differs"


def _same_law(left: laws.Law | None, right: laws.Law | None, walls: _Speeds) -> bool:
    if isinstance(left, laws.Number) and isinstance(right, laws.Number):
        return _close(left.value, right.value)
    if isinstance(left, laws.Steps) and isinstance(right, laws.Steps):
        ours, theirs = left.times + left.values, right.times + right.values
        return len(ours) == len(theirs) and all(map(_close, ours, theirs))
    if isinstance(left, laws.Field) and isinstance(right, laws.Field):
        if left.name in walls[0] and right.name in walls[1]:
            return not any(_by_voxel("", walls[0][left.name], walls[1][right.name]))
    elif isinstance(left, laws.Call) and isinstance(right, laws.Call):
        return left.function == right.function and all(
            _same_law(*pair, walls) for pair in zip(left.arguments, right.arguments, strict=True)
        )
    return left == right


def _close(left: float, right: float) -> bool:
    return math.isclose(left, right, rel_tol=TOLERANCE)


def _both(left: float, right: float) -> str:
    digits = 6 if f"{left:.6g}" != f"{right:.6g}" else 15
    return f"{left:.{digits}g} against {right:.{digits}g}"


def _more(unequal: Bools) -> str:
    others = int(unequal.sum()) - 1
    return f" ({others:,} more differ)" if others else ""
