"""A sampled field of SBML Spatial, which gives an initial profile as an image."""

import zlib
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

from meshrates.model.initial.profiles import Image
from meshrates.support.containers.limits import Allowance
from meshrates_adapters.networks.sbml_document import Unsupported


def read_image(field: Any, axes: list[Any], length: float, path: Path) -> Image:
    """`axes` are the geometry's, from x on, and `length` is their unit in the network's."""
    shape = [getattr(field, f"getNumSamples{n + 1}")() or 1 for n in range(len(axes))]
    words = _words(field.getSamples())
    try:
        if field.getCompression() == libsbml.SPATIAL_COMPRESSIONKIND_DEFLATED:
            # The text of the numbers is compressed, by zlib or gzip, and each byte is a number.
            packed = bytes(map(int, words))
            words = _words(zlib.decompressobj(47).decompress(packed, Allowance(path).left).decode())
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
