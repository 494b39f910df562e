"""What SpatialPy 1.2.2, the engine of StochSS, simulates correctly, and how to ask it to."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np
from scipy.spatial import KDTree

from meshrates.formats.interface import (
    DiscreteModel,
    DiscreteSpecies,
    Floats,
    InputError,
    Ints,
    Sparse,
    jumps_of,
    warn,
)
from meshrates_adapters import rounding

# Each step ends with one event that was due later, so it must hold many.
_FEWEST_JUMPS = 10
_AMPLE_JUMPS = 100
_LONGEST_STEP = 1.0  # seconds; SpatialPy refuses a longer one that is also the output interval
_SLOW_PLACING = 2e7  # occupied voxels times voxels; about a minute of SpatialPy's Python loops
_MOST_MOLECULES = 2**31 - 1

_ROUNDING = 1e-9  # output times this close to an even spacing have it
_AIM_ASIDE = 1e-3  # of the way to the nearest point, so a spot stays in its voxel
_OTHERS = "Use a .mat for URDME, --format sbml-flat for a small mesh, or `meshrates simulate`."


def shared_jumps(model: DiscreteModel, target: Path) -> Sparse:
    """The one matrix that, times each species' constant, gives its jumps. Else a refusal."""
    if model.reactions:
        names = ", ".join(repr(reaction.name) for reaction in model.reactions)
        _refuse(
            target,
            f"SpatialPy would get the reactions wrong ({names}): it picks among events with a "
            "biased random number, and uses the wrong voxel's volume after a jump",
        )
    mobile = [species for species in model.species if max(species.diffusion) > 0]
    if not mobile or not jumps_of(mobile[0].generator).nnz:
        _refuse(target, "no species diffuses, so there are no rates to give to SpatialPy")
    matrix = jumps_of(mobile[0].generator) / max(mobile[0].diffusion)
    for species in mobile[1:]:
        if not rounding.rebuilds(matrix * max(species.diffusion), jumps_of(species.generator)):
            _refuse(
                target,
                f"SpatialPy has one matrix of rates for all species, but {mobile[0].name!r} and "
                f"{species.name!r} differ in their regions, or in the ratios of their constants",
            )
    return matrix


def time_settings(times: Floats) -> dict[str, float]:
    """The step is the output interval: with any other, SpatialPy's frames are one interval late."""
    interval = float(times[-1]) / (len(times) - 1)
    step = interval / math.ceil(interval / _LONGEST_STEP)
    return {"endSim": float(times[-1]), "timeStep": step, "timestepSize": step}


def check_times(model: DiscreteModel, target: Path) -> None:
    times = model.times
    count = len(times)
    if count < 2 or not np.allclose(times, np.linspace(0, times[-1], count), _ROUNDING, 0):
        raise InputError(
            f"{target}: SpatialPy needs evenly spaced output times from 0. "
            "Make the end time a multiple of the step."
        )
    step = time_settings(times)["timeStep"]
    if (frames := round(times[1] / step)) > 1:
        warn(
            f"{target}: SpatialPy cannot step by more than {_LONGEST_STEP:g} s, so it will record "
            f"{frames} frames for each of the model's output times."
        )
    events = step * min(sum(rates) for rates in zip(*map(_jump_rates, model.species), strict=True))
    fault = (
        f"{target}: SpatialPy makes one jump too many in every step, and a step of this model "
        f"holds only about {events:.2g}. Use more molecules, or a longer step (up to "
        f"{_LONGEST_STEP:g} s)."
    )
    if events < _FEWEST_JUMPS:
        raise InputError(fault)
    if events < _AMPLE_JUMPS:
        warn(fault)


def placements(model: DiscreteModel, points: Floats, target: Path) -> Floats:
    """For each voxel, a spot at which SpatialPy puts molecules into it."""
    for species in model.species:
        if species.initial.sum(dtype=np.float64) > _MOST_MOLECULES:
            _refuse(target, f"SpatialPy cannot count the molecules of {species.name!r} in 32 bits")
    # SpatialPy passes over a point that is hit exactly, so aim a little to one side.
    spots = points.copy()
    spots[:, 0] += _AIM_ASIDE * KDTree(points).query(points, k=2)[0][:, 1]
    occupied = np.flatnonzero(model.initial.any(axis=0))
    if len(missed := occupied[voxels_at(spots[occupied], points) != occupied]):
        _refuse(
            target,
            f"SpatialPy places molecules by position, and voxel {missed[0]} shares its position "
            "with another",
        )
    if (count := np.count_nonzero(model.initial)) * len(points) > _SLOW_PLACING:
        warn(
            f"{target}: SpatialPy will take minutes or more to place molecules in {count:,} "
            f"voxels, since it searches all {len(points):,} for each. A point release is quick."
        )
    return spots


def voxels_at(spots: Floats, points: Floats) -> Ints:
    """The engine's choice for each spot: the nearest point that is not exactly on it."""
    distances, nearest = KDTree(points).query(spots, k=[1, 2, 3])
    return np.asarray(nearest[np.arange(len(spots)), np.argmax(distances > 0, axis=1)])


def _jump_rates(species: DiscreteSpecies) -> Sequence[float]:
    """The jumps per second of all its molecules, at the start and once they are evenly spread."""
    exits = np.abs(species.generator.diagonal())
    even = species.initial.sum() * species.volumes / species.volumes.sum()
    return float(exits @ species.initial), float(exits @ even)


def _refuse(target: Path, reason: str) -> NoReturn:
    raise InputError(f"{target}: {reason}. {_OTHERS}")
