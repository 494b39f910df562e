"""A bare mesh as a model that runs as it is: one species, released at a point."""

from typing import Any

import numpy as np

from meshrates.mesh.mesh import Mesh
from meshrates.model.discrete import DiscreteModel, DiscreteSpecies, Region
from meshrates.model.syntax.place import Place
from meshrates.rates.model_rates import whole_mesh_rates
from meshrates.rates.settings import Settings
from meshrates.support.arrays import Floats
from meshrates.support.errors import InputError

MOLECULES = 1000
OUTPUT_STEPS = 20
# In any unit of length, real constants are far inside. Outside, rates and times overflow.
_DIFFUSION_RANGE = (1e-100, 1e100)


def bare_model(original: Mesh, diffusion: float, settings: Settings) -> DiscreteModel:
    """The model of a bare mesh. It lasts about one relaxation time, 1 / slowest mode."""
    rates = whole_mesh_rates(original, diffusion, settings)
    mesh, (operator,) = rates.mesh, rates.operators
    volumes, certificate = operator.volumes, operator.certificate
    initial = np.zeros(len(volumes), dtype=np.int64)
    initial[_release_voxel(mesh.points, volumes)] = MOLECULES
    slowest = min(certificate.fem_modes, default=operator.diffusion / np.ptp(mesh.points) ** 2)
    species = DiscreteSpecies(
        "A", ("domain",), (operator.diffusion,), operator.generator, volumes, initial, 0
    )
    return DiscreteModel(
        name=original.name.rsplit(".", 1)[0],
        mesh=mesh,
        volumes=volumes,
        regions=(Region("domain", "cells", np.arange(len(mesh.cells)), volumes),),
        species=(species,),
        reactions=(),
        operators=(operator,),
        times=np.linspace(0, float(f"{1 / slowest:.2g}"), OUTPUT_STEPS + 1),
    ).made_on(rates.voxels)


def bare_constant(diffusion: Any) -> float:
    """The diffusion constant that a caller gave for a bare mesh."""
    try:
        constant = 1.0 if diffusion is None else float(diffusion)
    except (TypeError, ValueError):
        raise InputError(
            f"a bare mesh has no unit, so the diffusion constant must be a plain number, not "
            f"'{diffusion}'. For units, write a model file."
        ) from None
    check_diffusion(constant, Place("--diffusion"))
    return constant


def check_diffusion(constant: float, place: Place) -> None:
    """Refuse a positive constant that is too small or too large to compute with."""
    low, high = _DIFFUSION_RANGE
    if 0 < constant < low or high < constant < np.inf:
        raise place.error(
            f"a diffusion constant of {constant:.3g} is beyond what can be computed with. "
            f"Give one from {low:g} to {high:g}, or 0 for a species that is immobile."
        )


def _release_voxel(points: Floats, volumes: Floats) -> int:
    """A voxel far from the centre, where slow modes are strong. The odd direction breaks ties."""
    centred = points - volumes @ points / volumes.sum()
    return int((centred @ np.array([1.0, 0.618, 0.382])[: points.shape[1]]).argmin())
