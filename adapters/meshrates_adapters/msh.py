"""The model's mesh alone, as Gmsh's `.msh`: the way to keep a refined one. Write-only."""

from collections.abc import Sequence
from pathlib import Path

from meshrates.formats.interface import FEATURES, Adapter, DiscreteModel, Staging, write_mesh


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    write_mesh(model.mesh, staging.draft(target))
    return [f"{target.name} holds the mesh and its tags, but no rates."]


MSH = Adapter("the mesh alone, for Gmsh", (".msh",), write, holds=FEATURES)
