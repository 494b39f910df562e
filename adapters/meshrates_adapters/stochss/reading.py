"""Reading our own StochSS model back, from what its engine would read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.formats.interface import (
    Archive,
    DiscreteModel,
    Floats,
    InputError,
    Ints,
    Sparse,
    checked_size,
    jumps_of,
    read_text,
    unpack,
    warn,
)
from meshrates_adapters import rounding, textarrays
from meshrates_adapters.read_errors import refuse_stale, reporting_read_errors, too_new
from meshrates_adapters.stochss import HOOK_MARK, engine
from meshrates_adapters.stochss.hook import LAYOUT_VERSION, jumps_in

Json = Mapping[str, Any]

_MOST_FRAMES = 10**7  # so that an edited end time cannot exhaust the memory
_ROUNDING = 1e-9  # of an interval: an end this close to a frame adds no other


def read(path: Path) -> DiscreteModel:
    with reporting_read_errors(path):
        checked_size(path)
        content = json.loads(read_text(path))
        ours = _our_part(content)
        document = ours["model"]
        _check_nothing_added(content, path)
        matrix = _hook_jumps(content["boundaryConditions"])
        constants = _diffusion_constants(content, ours["species"], document["species"])
        points, volumes = _particles(content["domain"], matrix.shape[0])
        arrays = textarrays.decode_all(
            (textarrays.TextArray(**entry) for entry in ours["arrays"]), path
        )
        generators = [
            rounding.generator_from(jumps_of(matrix * constant), arrays[f"last_bits_{number}"])
            for number, constant in enumerate(constants)
        ]
        axes = document["arrays"]["points"]["shape"][1]
        if points[:, axes:].any():
            refuse_stale("a particle was moved out of the mesh's plane")
        initial = _initial_counts(content["initialConditions"], ours["species"], points)
        arrays |= {"points": points[:, :axes], "volumes": volumes, "initial": initial}
        model = unpack(Archive(document, arrays), generators, path)
        return replace(model, times=_times(content["modelSettings"], model.times, path))


def _our_part(content: Json) -> Json:
    if "meshrates" not in content:
        raise InputError(
            "it has jump rates from meshrates, but has lost their mesh and certificate, as when "
            "StochSS saves a model. Use the file that meshrates wrote"
        )
    ours: Json = content["meshrates"]
    if ours["version"] != LAYOUT_VERSION:
        raise too_new(f"it has layout version {ours['version']}")
    return ours


def _check_nothing_added(content: Json, path: Path) -> None:
    for reaction in content["reactions"]:
        refuse_stale(f"reaction {reaction['name']!r} was added")
    domain = content["domain"]
    if not (content["is_spatial"] and domain["static"]):
        refuse_stale("the domain is no longer a static one")
    # StochSS upgrades a domain by moving its particles to a file, which one action loads.
    actions = [action for action in domain.get("actions", ()) if action["enable"]]
    if "actions" in domain and [action["type"] for action in actions] != ["StochSS Domain"]:
        refuse_stale("the actions that build the domain were changed")
    for action in actions:
        warn(f"{path}: StochSS takes the particles from {action['filename']}, which was not read.")


def _hook_jumps(conditions: Sequence[Json]) -> Sparse:
    for number, condition in enumerate(conditions):
        if number or HOOK_MARK not in condition["expression"]:
            refuse_stale(f"boundary condition {condition['name']!r} was added")
    if not conditions:
        refuse_stale("the boundary condition that holds the jump rates was removed")
    return jumps_in(conditions[0]["expression"])


def _diffusion_constants(
    content: Json, names: Sequence[str], recorded: Sequence[Json]
) -> list[float]:
    entries = {entry["name"]: entry for entry in content["species"]}
    for name in sorted(set(entries).symmetric_difference(names)):
        refuse_stale(f"species {name!r} was {'added' if name in entries else 'removed'}")
    types = {particle["type"] for particle in content["domain"]["particles"]}
    constants = [float(max(entry["diffusion"])) for entry in recorded]
    for name, constant in zip(names, constants, strict=True):
        if (found := entries[name]["diffusionConst"]) != constant:
            change = f"from {constant!r} to {found!r}"
            refuse_stale(f"the diffusion constant of {name!r} was changed {change}")
        if not types.issubset(entries[name]["types"]):
            refuse_stale(f"species {name!r} was barred from a part of the domain")
    return constants


def _particles(domain: Json, voxels: int) -> tuple[Floats, Floats]:
    particles = domain["particles"]
    if len(particles) != voxels:
        refuse_stale(f"the domain has {len(particles)} particles, and the rates are for {voxels}")
    points = np.array([particle["point"] for particle in particles], dtype=np.float64)
    volumes = np.array([particle["mass"] / particle["rho"] for particle in particles])
    return points.reshape(voxels, 3), volumes


def _initial_counts(conditions: Sequence[Json], names: Sequence[str], points: Floats) -> Ints:
    initial = np.zeros((len(names), len(points)), dtype=np.int64)
    for condition in conditions:
        name, count = condition["specie"]["name"], condition["count"]
        if (kind := condition["icType"]) != "Place":
            refuse_stale(f"an initial condition of type {kind!r} was added for {name!r}")
        if count != int(count) or not 0 <= count < 2**32:
            refuse_stale(f"an initial count of {name!r} was changed to {count!r}")
    spots = np.array(
        [[condition[axis] for axis in "xyz"] for condition in conditions], dtype=np.float64
    )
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
        refuse_stale(f"the end time was changed to {end:g} and the output interval to {interval:g}")
    return np.arange(np.ceil(end / interval - _ROUNDING) + 1) * interval
