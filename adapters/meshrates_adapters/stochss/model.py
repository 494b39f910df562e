"""Writing a StochSS 2 spatial model whose engine diffuses with our rates."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.formats.interface import DiscreteModel, Floats, Sparse, Staging, jumps_of, pack, warn
from meshrates_adapters import rounding, textarrays
from meshrates_adapters.identifiers import Identifiers
from meshrates_adapters.points import in_three_dimensions
from meshrates_adapters.stochss import engine
from meshrates_adapters.stochss.domain import domain_of, save_json
from meshrates_adapters.stochss.hook import LAYOUT_VERSION, hook_text

_IN_PARTICLES = ("points", "volumes", "initial")
_UNUSED_LISTS = ("parameters", "reactions", "rules", "eventsCollection", "functionDefinitions")
_NOTE = (
    "Written by meshrates, for SpatialPy 1.2.2. The boundary condition meshrates_jump_rates gives "
    "the engine its jump rates: keep it, and keep the time step equal to the output interval. "
    "Use the discrete results only, and add no reactions."
)


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    domain = domain_of(model, target)
    matrix = engine.shared_jumps(model, target)
    engine.check_times(model, target)
    spots = engine.placements(model, in_three_dimensions(model.mesh.points), target)
    types = [entry["typeID"] for entry in domain["types"][1:]]
    species = _species(model, types, target)
    hook = {"compID": len(species) + 1, "name": "meshrates_jump_rates", "annotation": ""}
    content = {
        "meshrates": _our_part(model, matrix, [entry["name"] for entry in species]),
        "is_spatial": True,
        "template_version": 1,
        "defaultMode": "discrete",
        "defaultID": len(species) + 2,
        "annotation": _NOTE,
        "volume": 1,
        "modelSettings": engine.time_settings(model.times),
        "species": species,
        **{name: [] for name in (*_UNUSED_LISTS, "refLinks")},
        "initialConditions": _initial_conditions(model, species, spots),
        "boundaryConditions": [hook | {"expression": hook_text(matrix)}],
        "domain": domain,
    }
    save_json(content, staging.draft(target))
    return ["Upload it to StochSS 2.5 (SpatialPy 1.2.2), and use the discrete results."]


def _species(model: DiscreteModel, types: list[int], target: Path) -> list[dict[str, Any]]:
    """Every type is open to every species: the rates themselves keep it in its regions."""
    supply = Identifiers(["vol", "t"])
    entries = []
    for number, species in enumerate(model.species, 1):
        if (name := supply.claim(species.name)) != species.name:
            warn(f"{target}: SpatialPy does not allow the name {species.name!r}, so it is {name}.")
        entries.append(
            {
                "compID": number,
                "name": name,
                "value": 0,
                "mode": "discrete",
                "diffusionConst": max(species.diffusion),
                "types": types,
                "annotation": "",
            }
        )
    return entries


def _initial_conditions(
    model: DiscreteModel, entries: Sequence[dict[str, Any]], spots: Floats
) -> list[dict[str, Any]]:
    return [
        {
            "icType": "Place",
            "specie": entry,
            "count": int(species.initial[voxel]),
            "types": [],
            "annotation": "",
            **dict(zip("xyz", spots[voxel].tolist(), strict=True)),
        }
        for species, entry in zip(model.species, entries, strict=True)
        for voxel in np.flatnonzero(species.initial)
    ]


def _our_part(model: DiscreteModel, matrix: Sparse, names: list[str]) -> dict[str, Any]:
    packed = pack(model)
    arrays = {name: array for name, array in packed.arrays.items() if name not in _IN_PARTICLES}
    for number, species in enumerate(model.species):
        scaled = jumps_of(matrix * max(species.diffusion))
        arrays[f"last_bits_{number}"] = rounding.last_bits(scaled, species.generator)
    return {
        "version": LAYOUT_VERSION,
        "species": names,
        "model": packed.document,
        "arrays": [asdict(textarrays.encode(name, array)) for name, array in arrays.items()],
    }
