"""A sampled field of SBML Spatial, which gives an initial profile as an image."""

import zlib
from pathlib import Path

import libsbml
import numpy as np

from meshrates.formats.interface import Allowance, Image
from meshrates_adapters.networks.sbml_document import Unsupported

_ZLIB_OR_GZIP = 47  # zlib's code for either header


def read_image(
    field: libsbml.SampledField, axes: list[libsbml.CoordinateComponent], length: float, path: Path
) -> Image:
    """The field over the box of `axes`, from x on. `length` is their unit in the network's."""
    shape = [getattr(field, f"getNumSamples{n + 1}")() or 1 for n in range(len(axes))]
    words = _words(field.getSamples())
    try:
        if field.getCompression() == libsbml.SPATIAL_COMPRESSIONKIND_DEFLATED:
            # The text of the numbers is compressed, by zlib or gzip, and each byte is a number.
            packed = bytes(map(int, words))
            text = zlib.decompressobj(_ZLIB_OR_GZIP).decompress(packed, Allowance(path).left)
            words = _words(text.decode())
        samples = np.array(words, dtype=np.float64).reshape(shape, order="F")
        low = np.array([axis.getBoundaryMin().getValue() for axis in axes])
        high = np.array([axis.getBoundaryMax().getValue() for axis in axes])
        if 0 < len(axes) <= 3 and np.isfinite([low, high]).all() and (low < high).all():
            return Image(samples, low * length, high * length)
    except (ValueError, AttributeError, zlib.error):
        pass
    raise Unsupported(
        f"the sampled field '{field.getId()}' does not fit its sizes or the geometry's bounds. "
        "Export the model again."
    )


def _words(text: str) -> list[str]:
    return text.replace(",", " ").replace(";", " ").split()
