"""The arrays of SBML Spatial. A sampled field gives a geometry or an initial profile."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

from meshrates.formats.interface import Allowance, Floats, Image, LabelImage
from meshrates_adapters.networks.sbml_document import Unsupported

_ZLIB_OR_GZIP = 47  # zlib's code for either header


@dataclass(eq=False, kw_only=True)
class ImageOfVolumes(LabelImage):
    """An image of regions whose volumes are known better than its pixels give them."""

    volumes: Floats

    def prepare(self) -> Any:
        return super().prepare()._replace(volumes=self.volumes)


def read_image(
    field: libsbml.SampledField, axes: list[libsbml.CoordinateComponent], length: float, path: Path
) -> Image:
    """The field over the box of `axes`, from x on. `length` is their unit in the network's."""
    shape = [getattr(field, f"getNumSamples{n + 1}")() or 1 for n in range(len(axes))]
    try:
        samples = numbers_in(field, field.getSamples(), path).reshape(shape, order="F")
    except ValueError:
        raise Unsupported(
            f"the sampled field '{field.getId()}' does not fit its sizes. Export the model again."
        ) from None
    return Image(samples, *box_of(axes) * length)


def box_of(axes: list[libsbml.CoordinateComponent]) -> Floats:
    """The lowest and the highest corner of the geometry."""
    ends = [[axis.getBoundaryMin() for axis in axes], [axis.getBoundaryMax() for axis in axes]]
    box = np.array([[end.getValue() if end else np.nan for end in row] for row in ends])
    if not (0 < len(axes) <= 3 and np.isfinite(box).all() and (box[0] < box[1]).all()):
        raise Unsupported("the geometry's bounds are missing or wrong. Export the model again.")
    return box


def numbers_in(element: libsbml.SBase, text: str, path: Path) -> Floats:
    """The array in the `text` of an element that may be compressed. Raises ValueError."""
    words = _words(text)
    if element.getCompression() == libsbml.SPATIAL_COMPRESSIONKIND_DEFLATED:
        # The text of the numbers is compressed, by zlib or gzip, and each byte is a number.
        packed = bytes(map(int, words))
        try:
            unpacked = zlib.decompressobj(_ZLIB_OR_GZIP).decompress(packed, Allowance(path).left)
        except zlib.error as error:
            raise ValueError(error) from None
        words = _words(unpacked.decode())
    return np.array(words, dtype=np.float64)


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()
