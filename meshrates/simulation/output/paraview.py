"""A time series for ParaView: XDMF, with its arrays in an HDF5 file beside it.

Each field of each frame is a data set of its own, since meshio reads no slices of one. So that
many frames are quick, they are made by h5py's low-level calls, and the XML from one pattern.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from numpy.typing import NDArray

from meshrates.simulation.output.result import Result
from meshrates.simulation.output.units import printable
from meshrates.support.arrays import Floats
from meshrates.support.files import Staging

VERSION = 2
_FRAME = "\0"  # stands for the frame's number in the pattern; no name can hold it
_START = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0"><Domain><Grid GridType="Collection" CollectionType="Temporal">
"""
_END = "</Grid></Domain></Xdmf>\n"


def arrays_file(target: Path) -> Path:
    """XDMF ends a file's name at the first colon, and ignores spaces around it."""
    return target.with_name(f"{printable(target.name).replace(':', '_').strip()}.h5")


def write_xdmf(result: Result, target: Path, staging: Staging) -> None:
    from meshrates.support.containers.hdf5 import created

    mesh, arrays = result.layout.mesh, arrays_file(target)
    cells = mesh.cells if len(mesh.cells) else np.zeros((1, 1), dtype=np.int64)
    points = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
    with created(staging.draft(arrays)) as file:
        file.attrs.update(format="meshrates-series", version=VERSION)
        file["points"], file["cells"] = points, cells
        file["volumes"] = result.layout.volumes
        file["species_volumes"] = result.layout.species_volumes
        names = _write_fields(file, result)

    def item(place: str, values: NDArray[Any]) -> str:
        """The path starts with ./, since VTK drops a leading letter that is not ASCII."""
        kind = "Float" if values.dtype.kind == "f" else "Int"
        return (
            f'<DataItem Format="HDF" Precision="8" DataType="{kind}" '
            f'Dimensions="{" ".join(map(str, values.shape))}">'
            f"./{escape(arrays.name)}:/{place}</DataItem>"
        )

    shape = {1: "Polyvertex", 3: "Triangle", 4: "Tetrahedron"}[cells.shape[1]]
    pattern = (
        f'  <Topology TopologyType="{shape}" NumberOfElements="{len(cells)}" '
        f'NodesPerElement="{cells.shape[1]}">{item("cells", cells)}</Topology>\n'
        f'  <Geometry GeometryType="XYZ">{item("points", points)}</Geometry>\n'
    )
    for number, name in enumerate(names):
        data = item(f"{_FRAME}/{number}", points[:, 0])
        pattern += f'  <Attribute Name={quoteattr(name)} Center="Node">{data}</Attribute>\n'
    with staging.draft(target).open("w", encoding="utf-8") as stream:
        stream.write(_START)
        for frame, time in enumerate(result.times.tolist()):
            stream.write(f'<Grid Name="frame{frame}" GridType="Uniform"><Time Value="{time!r}"/>\n')
            stream.write(f"{pattern.replace(_FRAME, str(frame))}</Grid>\n")
        stream.write(_END)


def _write_fields(file: Any, result: Result) -> list[str]:
    """Write /FRAME/NUMBER, and return the name of each number."""
    from h5py import h5d, h5g, h5p, h5s, h5t

    names, fields = zip(*_fields(result), strict=True)
    space, double = h5s.create_simple(fields[0].shape[1:]), h5t.NATIVE_DOUBLE
    options = h5p.create(h5p.DATASET_CREATE)
    options.set_obj_track_times(False)
    for frame in range(len(result.times)):
        group = h5g.create(file.id, b"%d" % frame)
        for number, values in enumerate(fields):
            dataset = h5d.create(group, b"%d" % number, double, space, options)
            dataset.write(space, space, np.ascontiguousarray(values[frame], float), double)
    return list(names)


def _fields(result: Result) -> Iterator[tuple[str, Floats]]:
    for species in result:
        name = printable(species)
        yield f"{name} count", result[species].mean
        yield f"{name} concentration", np.nan_to_num(result.concentration(species), copy=False)
        if result.runs > 1:
            yield f"{name} variance", result[species].variance
