"""The checks that tie a model's mesh, volumes and species to the operators that were certified."""

from collections.abc import Iterator

import numpy as np

from meshrates.certificate.structure import basic_checks
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.linalg.generators import embed, same_rates
from meshrates.mesh import topology
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies
from meshrates.model.walls import walls_for
from meshrates.rates.operator import Operator
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import InputError

_TOLERANCE = 1e-9  # as for rates: far above rounding, and far below any real change


def model_problems(model: DiscreteModel) -> Iterator[str]:
    digest = model.mesh.sha256()
    if any(operator.certificate.mesh_sha256 != digest for operator in model.operators):
        yield "The mesh is not the one that was certified: a vertex or a cell has changed."
        return
    if not np.isfinite(model.mesh.points).all():
        yield "Some coordinates are not finite."
        return
    if len(model.mesh.cells):  # a well-mixed model has nothing to measure its volumes against
        try:
            yield from _volume_problems(model)
        except InputError as error:  # Voronoi cells cannot be cut from what the file holds
            yield f"The volumes cannot be checked: {str(error).rstrip('.')}."
    for species in model.species:
        yield from _species_problems(model, species)
    for wall, expected in zip(model.walls, walls_for(model, model.walls), strict=True):
        if not _close(wall.speeds, expected.speeds):
            yield f"The wall in {wall.region} does not follow the jump rates of {wall.species}."


def _volume_problems(model: DiscreteModel) -> Iterator[str]:
    mesh = model.mesh
    simplices = {region.name: region.simplices(mesh) for region in model.regions}
    claims = [("The voxel volumes", [mesh.cells], model.volumes)]
    claims += [
        (f"The sizes of region {region.name}", [simplices[region.name]], region.measures)
        for region in model.regions
    ]
    claims += [
        (
            f"The volumes of {species.name}",
            [simplices[name] for name in species.regions],
            species.volumes,
        )
        for species in model.species
    ]
    # Triangles have other areas after flips. Only rates on them can say which kind the file uses.
    layouts = [model.voxels]
    on_triangles = any(operator.parts[0].cells.shape[1] == 3 for operator in model.operators)
    if not (on_triangles or isinstance(model.voxels, VoronoiVoxels)):
        layouts.append(Voxels(mesh, flipped=True, borders=list(simplices.values())))
    faults = []
    for voxels in layouts:
        wrong = [
            subject
            for subject, parts, claimed in claims
            if not _close(claimed, sum(voxels.within(rows).measures for rows in parts))
        ]
        if not wrong:
            return
        faults += wrong
    yield f"{faults[0]} are not those of the mesh."


def _species_problems(model: DiscreteModel, species: DiscreteSpecies) -> Iterator[str]:
    if species.operator is None:
        if species.generator.count_nonzero() or (any(species.diffusion) and len(model.mesh.cells)):
            yield f"{species.name} is certified as immobile, but has rates or a diffusion constant."
        return
    operator = model.operators[species.operator]
    if not _constants_agree(model, species, operator):
        yield f"The regions or diffusion constants of {species.name} are not the certified ones."
        return
    rates = embed(operator.generator, operator.voxels, len(model.volumes))
    rates = rates * (max(species.diffusion) / operator.diffusion)
    # A NaN in the operator itself gets a better message from its certificate.
    if np.isfinite(rates.data).all() and not same_rates(species.generator, rates):
        yield (
            f"The rates of {species.name} are not its diffusion constant times the certified "
            f"operator, which is that of {model.users(species.operator)[0]}."
        )
    elif species.name != model.users(species.operator)[0] and not all(
        basic_checks(species.generator)
    ):
        yield f"The rates of {species.name} are negative in places, not finite, or lose mass."


def _constants_agree(model: DiscreteModel, species: DiscreteSpecies, operator: Operator) -> bool:
    """Whether the species' regions and the operator's parts weigh every voxel alike."""
    if not (max(species.diffusion) > 0 and operator.diffusion > 0):
        return False
    if not np.array_equal(np.flatnonzero(species.volumes), operator.voxels):
        return False

    def weighed(parts: list[tuple[Ints, float]]) -> Floats:
        size, largest = len(model.volumes), max(constant for _, constant in parts)
        shares = [
            topology.vertex_shares(rows, np.full(len(rows), constant / largest), size)
            for rows, constant in parts
        ]
        return np.asarray(np.sum(shares, axis=0))

    regions = [model.region(name).simplices(model.mesh) for name in species.regions]
    stated = weighed(list(zip(regions, species.diffusion, strict=True)))
    certified = weighed([(part.cells, part.diffusion) for part in operator.parts])
    return _close(stated, certified)


def _close(stated: Floats, found: Floats | int) -> bool:
    return bool(np.allclose(stated, found, rtol=_TOLERANCE, atol=0))
