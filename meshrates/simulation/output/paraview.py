"""A time series for ParaView: XDMF, with its arrays in an HDF5 file beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from meshrates.simulation.output.result import RESULT_VERSION, Result
from meshrates.support.arrays import Floats
from meshrates.support.files import Staging


def arrays_file(target: Path) -> Path:
    """XDMF ends a file's name at the first colon, and ignores spaces around it."""
    return target.with_name(f"{target.name.replace(':', '_').strip()}.h5")


def write_xdmf(result: Result, target: Path, staging: Staging) -> None:
    from meshrates.support.containers import hdf5

    mesh, arrays = result.model.mesh, arrays_file(target)
    cells = mesh.cells if len(mesh.cells) else np.zeros((1, 1), dtype=np.int64)
    shape = {1: "Polyvertex", 3: "Triangle", 4: "Tetrahedron"}[cells.shape[1]]
    root = Element("Xdmf", Version="3.0")
    series = SubElement(
        SubElement(root, "Domain"), "Grid", GridType="Collection", CollectionType="Temporal"
    )
    with hdf5.created(staging.draft(arrays)) as file:
        file.attrs.update(format="meshrates-series", version=RESULT_VERSION)
        file["points"] = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
        file["cells"] = cells
        for frame, time in enumerate(result.times):
            grid = SubElement(series, "Grid", Name=f"frame{frame}", GridType="Uniform")
            SubElement(grid, "Time", Value=repr(float(time)))
            topology = SubElement(grid, "Topology", TopologyType=shape)
            topology.set("NumberOfElements", str(len(cells)))
            topology.set("NodesPerElement", str(cells.shape[1]))
            _refer(topology, arrays, file["cells"])
            _refer(SubElement(grid, "Geometry", GeometryType="XYZ"), arrays, file["points"])
            for number, (name, values) in enumerate(_fields(result, frame)):
                field = SubElement(grid, "Attribute", Name=name, Center="Node")
                _refer(field, arrays, file.create_dataset(f"{frame}/{number}", data=values))
    indent(root)
    ElementTree(root).write(staging.draft(target), encoding="utf-8", xml_declaration=True)


def _fields(result: Result, frame: int) -> Iterator[tuple[str, Floats]]:
    for index, species in enumerate(result.model.species):
        name = "".join(letter if letter.isprintable() else "?" for letter in species.name)
        mean, volumes = result.mean[frame, index], species.volumes
        yield f"{name} count", mean
        yield f"{name} concentration", mean / np.where(volumes > 0, volumes, np.inf)
        if result.runs > 1:
            yield f"{name} variance", result.variance[frame, index]


def _refer(parent: Element, arrays: Path, dataset: Any) -> None:
    item = SubElement(parent, "DataItem", Format="HDF", Precision="8")
    item.set("DataType", "Float" if dataset.dtype.kind == "f" else "Int")
    item.set("Dimensions", " ".join(map(str, dataset.shape)))
    item.text = f"./{arrays.name}:{dataset.name}"  # VTK drops a leading non-ASCII letter
