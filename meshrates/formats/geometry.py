"""What geometry a file holds: an image, a closed surface, or that of another tool's model."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from meshrates.mesh.making.body import Body, FlatTriangles
from meshrates.mesh.making.image_files import is_image, read_image
from meshrates.mesh.making.images import LabelImage
from meshrates.mesh.making.surfaces import Surfaces
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import InputError
from meshrates.support.plugins import plugins

__all__ = [
    "Body",
    "FlatTriangles",
    "GeometryFormat",
    "LabelImage",
    "Surfaces",
    "geometry_format",
    "read_geometry",
]  # fmt: skip

_GROUP = "meshrates.geometries"


@dataclass(frozen=True)
class GeometryFormat:
    """An entry point in the group `meshrates.geometries`.

    `recognises` judges a file cheaply by its content. `read` gives a `LabelImage`, `Surfaces` or a
    `FlatTriangles`, or None if the model has no geometry.
    """

    description: str
    recognises: Callable[[Path], bool]
    read: Callable[[Path], Body | None]


def geometry_format(path: Path) -> GeometryFormat | None:
    return next((known for known in plugins(_GROUP).values() if known.recognises(path)), None)


def read_geometry(sources: Sequence[Path | Mesh], pixel: tuple[float, ...] | None) -> Body:
    """The body in one image or model, or within any number of closed surfaces."""
    for path in (source for source in sources if isinstance(source, Path)):
        if not ((found := geometry_format(path)) or is_image(path)):
            continue
        if len(sources) > 1:
            raise InputError(f"{path}: only closed surfaces can be combined. Give this file alone.")
        if found is None:
            return read_image(path, pixel)
        _refuse_pixel(path, pixel)
        if (body := found.read(path)) is None:
            raise InputError(
                f"{path}: the model has no geometry. Mesh a shape, such as `meshrates mesh sphere "
                "--radius 5 -o cell.msh`, and give that to `export` as --mesh."
            )
        return body
    meshes = [read_mesh(source, merge_vertices=True) for source in sources]
    _refuse_pixel(meshes[0].name, pixel)
    return _surfaces(meshes)


def _refuse_pixel(name: object, pixel: tuple[float, ...] | None) -> None:
    if pixel is not None:
        raise InputError(f"{name}: this is not a label image, so --pixel does not apply.")


def _surfaces(meshes: Sequence[Mesh]) -> Surfaces:
    names: list[str] = []
    for mesh in meshes:
        if mesh.dimension == 3 or mesh.points.shape[1] == 2:
            what = "a mesh of tetrahedra" if mesh.dimension == 3 else "flat"
            raise InputError(
                f"{mesh.name}: this is {what}, and not a closed surface. `meshrates export` takes "
                "it as it is."
            )
        name = re.sub(r"\W+", "_", Path(mesh.name).stem)
        if name in names:
            raise InputError(f"{mesh.name}: two regions would be named '{name}'. Rename one file.")
        names.append(name)
    return Surfaces(
        name=", ".join(mesh.name for mesh in meshes),
        regions=tuple(names),
        corners=tuple(mesh.points[mesh.cells] for mesh in meshes),
    )
