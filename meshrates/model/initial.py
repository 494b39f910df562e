"""Initial counts: reproducible from the seed, and independent from species to species."""

from collections.abc import Mapping

import numpy as np

from meshrates.model import law as laws
from meshrates.model.blueprint import Release, SpeciesPlan
from meshrates.model.parsing import MAX_COUNT
from meshrates.model.place import Place
from meshrates.support.arrays import Floats, Ints

COORDINATES = ("x", "y", "z")


def whole_count(molecules: float, place: Place) -> int:
    """The nearest count, if the 32-bit integers of the simulators can hold it."""
    if not molecules < MAX_COUNT + 0.5:
        raise place.error(
            f"{molecules:.3g} molecules are more than a simulator can count ({MAX_COUNT:,}). "
            "Check the units of the amount and of the mesh."
        )
    return round(molecules)


def initial_counts(
    species: SpeciesPlan, volumes: Floats, measures: Mapping[str, Floats], points: Floats, seed: int
) -> Ints:
    """The species' count in each voxel. `measures` holds those of every region."""
    # The stream depends on the name, so adding or moving a species changes no other.
    random = np.random.default_rng([seed, *species.name.encode()])
    place = species.place / "initial"
    counts = np.zeros(len(volumes), dtype=np.int64)
    for release in species.initial:
        room = volumes if release.region is None else measures[release.region]
        voxels = np.flatnonzero(room > 0)
        if release.at is not None:
            distances = np.linalg.norm(points[voxels] - release.at, axis=1)
            counts[voxels[distances.argmin()]] += release.count or 0
            continue
        total, weights = _expected(release, room[voxels], points, voxels, place)
        if total:
            counts[voxels] += random.multinomial(total, weights / weights.sum())
    whole_count(float(counts.sum()), place)
    return counts


def _expected(
    release: Release, room: Floats, points: Floats, voxels: Ints, place: Place
) -> tuple[int, Floats]:
    """The number of molecules, and the weights by which they are scattered."""
    if release.density is None:
        return release.count or 0, room
    position = {
        name: points[voxels, axis] if axis < points.shape[1] else np.zeros(len(voxels))
        for axis, name in enumerate(COORDINATES)
        if name in laws.symbols(release.density)
    }
    weights = room * laws.evaluate(release.density, position)
    if not (weights >= 0).all():
        raise place.error("the concentration is negative or undefined in part of the mesh.")
    expected = float(weights.sum())
    if 0 < expected <= 0.5:
        place.warn(f"this is only {expected:.2g} molecules, so none is placed. Check the units.")
    return whole_count(expected, place), weights
