"""Initial counts: reproducible from the seed, and independent from species to species."""

from collections.abc import Mapping

import numpy as np

from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Mesh
from meshrates.model import law as laws
from meshrates.model.blueprint import SpeciesPlan
from meshrates.model.discrete import Region
from meshrates.model.initial.profiles import Profile, voxel_means
from meshrates.model.law import Law, Number
from meshrates.model.syntax.parsing import MAX_COUNT
from meshrates.model.syntax.place import Place
from meshrates.support.arrays import Floats, Ints

_PROFILE_TOLERANCE = 0.02  # of a profile's total: about the noise in a few thousand molecules


def whole_count(molecules: float, place: Place) -> int:
    """The nearest count, if the 32-bit integers of the simulators can hold it."""
    if not molecules < MAX_COUNT + 0.5:
        raise place.error(
            f"{molecules:.3g} molecules are more than a simulator can count ({MAX_COUNT:,}). "
            "Check the unit of the amount, and the size of its region."
        )
    return round(molecules)


def initial_counts(
    species: SpeciesPlan, regions: Mapping[str, Region], layout: Voxels, seed: int
) -> Ints:
    """The species' count in each voxel."""
    # The stream depends on the name, so adding or moving a species changes no other.
    random = np.random.default_rng([seed, *species.name.encode()])
    mesh, place = layout.mesh, species.place / "initial"
    counts = np.zeros(len(mesh.points), dtype=np.int64)
    lives = np.sum([regions[name].measures for name in species.regions], axis=0) > 0
    for release in species.initial:
        within = [
            regions[name] for name in ([release.region] if release.region else species.regions)
        ]
        weights = lives * np.sum([region.measures for region in within], axis=0)
        if release.values is not None and release.count is not None:
            counts += _placed(release.values, weights, place)
            continue
        total = release.count or 0
        if release.density is not None:
            weights = weights * _densities(release.density, release.images, within, layout, place)
        if release.values is not None:
            weights = weights * release.values
        if release.count is None:
            total = _rounded(float(weights.sum()), place)
        voxels = np.flatnonzero(weights > 0)
        if release.at is not None:
            counts[_nearest(release.at, voxels, mesh, place)] += total
        elif total:
            counts[voxels] += random.multinomial(total, weights[voxels] / weights.sum())
    whole_count(float(counts.sum()), place)
    return counts


def _placed(counts: Floats, room: Floats, place: Place) -> Ints:
    if len(strays := np.flatnonzero((counts > 0) & (room == 0))):
        raise place.error(
            f"the array puts molecules at vertex {strays[0]}, outside their region. "
            "Set the counts there to 0."
        )
    return counts.astype(np.int64)


def _nearest(point: tuple[float, ...], voxels: Ints, mesh: Mesh, place: Place) -> int:
    """The voxel among `voxels` that is nearest to the point. Warns if it is far away."""
    distances = np.linalg.norm(mesh.points[voxels] - point, axis=1)
    voxel = int(voxels[distances.argmin()])
    neighbours = mesh.points[mesh.cells[(mesh.cells == voxel).any(axis=1)]]
    if distances.min() > np.linalg.norm(neighbours - mesh.points[voxel], axis=-1).max():
        position = ", ".join(f"{x:.4g}" for x in mesh.points[voxel])
        place.warn(
            f"the point is outside the species' region. The nearest voxel, at ({position}), "
            "gets the molecules."
        )
    return voxel


def _densities(
    density: Law, images: Mapping[str, Profile], within: list[Region], layout: Voxels, place: Place
) -> Floats:
    mesh = layout.mesh
    if not all(image.suits(mesh.points) for image in images.values()):
        place.warn("the mesh does not match the image of this profile. Check its unit and origin.")
    if laws.symbols(density):
        simplices = np.concatenate([region.simplices(mesh) for region in within])
        densities, error = voxel_means(density, images, mesh.points, layout.within(simplices))
        is_off = any(isinstance(n, Number) and n.name and not n.value for n in laws.nodes(density))
        if not (densities.any() or is_off or images):
            place.warn("the profile is 0 all over its region. Check the units of its lengths.")
        if error > _PROFILE_TOLERANCE and (densities >= 0).all():
            place.warn(
                f"the profile is too sharp for the mesh: its total may be off by {error:.0%}."
            )
    else:
        densities = laws.evaluate(density, {})
    if not (densities >= 0).all():
        raise place.error("the concentration is negative or undefined on this mesh. Check it.")
    return densities


def _rounded(expected: float, place: Place) -> int:
    if 0 < expected <= 0.5:
        place.warn(f"this is only {expected:.2g} molecules, so none is placed. Check the units.")
    return whole_count(expected, place)
