"""Reading our own StochSS model back, from what its engine would read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from meshrates.formats import archive
from meshrates.linalg.generators import jumps_of
from meshrates.model.discrete import DiscreteModel
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.containers.limits import checked_size
from meshrates.support.errors import InputError, Mismatch, warn
from meshrates.support.files import read_text
from meshrates.support.version import __version__
from meshrates_adapters import rounding, textarrays
from meshrates_adapters.read_errors import reporting_damage
from meshrates_adapters.stochss import HOOK_MARK, engine
from meshrates_adapters.stochss.hook import LAYOUT_VERSION, jumps_in

Json = Mapping[str, Any]

_MOST_FRAMES = 10**7


def read(path: Path) -> DiscreteModel:
    with reporting_damage(path):
        checked_size(path)
        content = json.loads(read_text(path))
        ours = _our_part(content)
        document = ours["model"]
        _check_nothing_added(content, path)
        matrix = _hook_jumps(content["boundaryConditions"])
        constants = _diffusion_constants(content, ours["species"], document["species"])
        points, volumes = _particles(content["domain"], matrix.shape[0])
        arrays = textarrays.decode_all(
            (textarrays.TextArray(**one) for one in ours["arrays"]), path
        )
        generators = [
            rounding.generator_from(jumps_of(matrix * constant), arrays[f"last_bits_{number}"])
            for number, constant in enumerate(constants)
        ]
        axes = document["arrays"]["points"]["shape"][1]
        if points[:, axes:].any():
            _stale("a particle was moved out of the mesh's plane")
        initial = _initial_counts(content["initialConditions"], ours["species"], points)
        arrays |= {"points": points[:, :axes], "volumes": volumes, "initial": initial}
        model = archive.unpack(archive.Archive(document, arrays), generators, path)
        return replace(model, times=_times(content["modelSettings"], model.times, path))


def _our_part(content: Json) -> Json:
    if "meshrates" not in content:
        raise InputError(
            "it has jump rates from meshrates, but has lost their mesh and certificate, as when "
            "StochSS saves a model. Use the file that meshrates wrote"
        )
    ours: Json = content["meshrates"]
    if ours["version"] != LAYOUT_VERSION:
        raise InputError(
            f"it has layout version {ours['version']}, which meshrates {__version__} cannot read. "
            "Upgrade meshrates"
        )
    return ours


def _check_nothing_added(content: Json, path: Path) -> None:
    for reaction in content["reactions"]:
        _stale(f"reaction {reaction['name']!r} was added")
    domain = content["domain"]
    if not (content["is_spatial"] and domain["static"]):
        _stale("the domain is no longer a static one")
    # StochSS upgrades a domain by moving its particles to a file, which one action loads.
    actions = [action for action in domain.get("actions", ()) if action["enable"]]
    if "actions" in domain and [action["type"] for action in actions] != ["StochSS Domain"]:
        _stale("the actions that build the domain were changed")
    for action in actions:
        warn(f"{path}: StochSS takes the particles from {action['filename']}, which was not read.")


def _hook_jumps(conditions: Sequence[Json]) -> Sparse:
    for number, condition in enumerate(conditions):
        if number or HOOK_MARK not in condition["expression"]:
            _stale(f"boundary condition {condition['name']!r} was added")
    if not conditions:
        _stale("the boundary condition that holds the jump rates was removed")
    return jumps_in(conditions[0]["expression"])


def _diffusion_constants(
    content: Json, names: Sequence[str], recorded: Sequence[Json]
) -> list[float]:
    entries = {entry["name"]: entry for entry in content["species"]}
    for name in sorted(set(entries).symmetric_difference(names)):
        _stale(f"species {name!r} was {'added' if name in entries else 'removed'}")
    types = {particle["type"] for particle in content["domain"]["particles"]}
    constants = [float(max(entry["diffusion"])) for entry in recorded]
    for name, constant in zip(names, constants, strict=True):
        if (found := entries[name]["diffusionConst"]) != constant:
            _stale(f"the diffusion constant of {name!r} was changed from {constant!r} to {found!r}")
        if not types.issubset(entries[name]["types"]):
            _stale(f"species {name!r} was barred from a part of the domain")
    return constants


def _particles(domain: Json, voxels: int) -> tuple[Floats, Floats]:
    particles = domain["particles"]
    if len(particles) != voxels:
        _stale(f"the domain has {len(particles)} particles, and the rates are for {voxels}")
    points = np.array([particle["point"] for particle in particles], dtype=np.float64)
    volumes = np.array([particle["mass"] / particle["rho"] for particle in particles])
    return points.reshape(voxels, 3), volumes


def _initial_counts(conditions: Sequence[Json], names: Sequence[str], points: Floats) -> Ints:
    initial = np.zeros((len(names), len(points)), dtype=np.int64)
    for condition in conditions:
        name, count = condition["specie"]["name"], condition["count"]
        if condition["icType"] != "Place":
            _stale(f"an initial condition of type {condition['icType']!r} was added for {name!r}")
        if count != int(count) or not 0 <= count < 2**32:
            _stale(f"an initial count of {name!r} was changed to {count!r}")
    spots = np.array([[one[axis] for axis in "xyz"] for one in conditions], dtype=np.float64)
    voxels = engine.voxels_at(spots.reshape(-1, 3), points)
    for condition, voxel in zip(conditions, voxels.tolist(), strict=True):
        initial[names.index(condition["specie"]["name"]), voxel] += int(condition["count"])
    return initial


def _times(settings: Json, recorded: Floats, path: Path) -> Floats:
    end, interval = float(settings["endSim"]), float(settings["timeStep"])
    if settings["timestepSize"] != interval:
        warn(f"{path}: SpatialPy's frames will be late. Set its step equal to the output interval.")
    written = engine.time_settings(recorded)
    if (end, interval) == (written["endSim"], written["timeStep"]):
        return recorded
    if not (interval > 0 and 0 < end / interval <= _MOST_FRAMES):
        _stale(f"the end time was changed to {end:g} and the output interval to {interval:g}")
    return np.arange(np.ceil(end / interval - 1e-9) + 1) * interval


def _stale(edit: str) -> NoReturn:
    raise Mismatch(
        f"the meshrates data in it is stale: {edit}. "
        "Make the change in the model file, and export again"
    )
