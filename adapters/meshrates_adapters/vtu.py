"""The backward error of each cell and its diffusion tensor, as VTU for ParaView. Write-only."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meshrates.formats.interface import (
    FEATURES,
    Adapter,
    DiscreteModel,
    Floats,
    InputError,
    Ints,
    Staging,
    cell_fields,
    warn,
)
from meshrates_adapters.points import in_three_dimensions

VERSION = 1
_CELL_TYPES = {2: "line", 3: "triangle", 4: "tetra"}


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    import meshio

    if not model.operators:
        raise InputError(
            f"{target}: no species of {model.name} moves, so there is no error to show."
        )
    if model.reactions:
        warn(f"{target} shows only the errors of diffusion: it holds no reactions.")
    blocks = []
    data: dict[str, list[Floats | Ints]] = {}
    field = "quality" if model.certificates[0].voronoi_cells else "error"
    lines = [f"{target.name} is for ParaView: colour by `{field}`, and threshold by `operator`:"]
    for index, operator in enumerate(model.operators):
        lines.append(f"  {index}: {', '.join(model.users(index))}")
        for cells, fields in cell_fields(model.mesh, operator):
            blocks.append((_CELL_TYPES[cells.shape[1]], cells))
            for name, values in {**fields, "operator": np.full(len(cells), index)}.items():
                data.setdefault(name, []).append(values)
    points = in_three_dimensions(model.mesh.points)
    draft = staging.draft(target)
    meshio.vtu.write(draft, meshio.Mesh(points, blocks, {"volume": model.volumes}, data))
    with draft.open("a", encoding="ascii") as stream:
        stream.write(f"\n<!-- meshrates error map, version {VERSION} -->\n")
    return lines


VTU = Adapter("errors and tensors for ParaView", (".vtu",), write, holds=FEATURES)
