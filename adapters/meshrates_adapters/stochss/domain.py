"""A StochSS 2 domain: one particle for each voxel, with its volume and its region."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from meshrates.formats.interface import DiscreteModel, InputError, Staging, __version__, warn
from meshrates_adapters.identifiers import Identifiers
from meshrates_adapters.labels import voxel_labels
from meshrates_adapters.points import in_three_dimensions

# The version that lists particles. SpatialPy reads it, and StochSS upgrades it.
_TEMPLATE_VERSION = 1
_AT_REST = {"rho": 1.0, "nu": 0.0, "c": 10, "fixed": False}


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    note = f"Written by meshrates {__version__}. It holds no jump rates."
    save_json({"annotation": note, **domain_of(model, target)}, staging.draft(target))
    left_out = f"species {', '.join(map(repr, model.species_names))}"
    if model.reactions:
        left_out += (
            f" and reactions {', '.join(repr(reaction.name) for reaction in model.reactions)}"
        )
    warn(
        f"{target}: a StochSS domain carries no rates, so SpatialPy will make its own, to which "
        f"the certificate does not apply. It also leaves out {left_out}."
    )
    return [f"In Python: domain = spatialpy.Domain.read_stochss_domain({str(target)!r})"]


def domain_of(model: DiscreteModel, target: Path) -> dict[str, Any]:
    if not len(model.mesh.cells):
        raise InputError(f"{target}: StochSS needs a mesh, and this model has none. Give --mesh.")
    labels, names = voxel_labels(model)
    points = in_three_dimensions(model.mesh.points)
    # SpatialPy takes any type whose name contains "UnAssigned" for the lack of one.
    supply = Identifiers()
    types = [supply.claim(name.replace("UnAssigned", "Unassigned")) for name in names]
    voxels = zip(points.tolist(), labels.tolist(), model.volumes.tolist(), strict=True)
    return {
        "template_version": _TEMPLATE_VERSION,
        "static": True,
        "size": None,
        "rho_0": 1.0,
        "c_0": 10,
        "p_0": 100.0,
        "gravity": [0, 0, 0],
        "boundary_condition": {f"reflect_{axis}": True for axis in "xyz"},
        **{
            f"{axis}_lim": [float(values.min()), float(values.max())]
            for axis, values in zip("xyz", points.T, strict=True)
        },
        "types": [
            {"typeID": number, "name": name, "mass": 1.0, "volume": 1.0, **_AT_REST}
            for number, name in enumerate(["Un-Assigned", *types])
        ],
        # The engine takes mass over density for a voxel's volume, and ignores `volume`.
        "particles": [
            {"particle_id": number, "point": point, "type": label, "volume": size, "mass": size}
            | _AT_REST
            for number, (point, label, size) in enumerate(voxels, 1)
        ],
    }


def save_json(content: Mapping[str, Any], path: Path) -> None:
    """One line for each top-level key, which is both quick to write and easy to search."""
    with path.open("w", encoding="ascii", newline="\n") as stream:
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        stream.writelines(["{\n", ",\n".join(lines), "\n}\n"])
