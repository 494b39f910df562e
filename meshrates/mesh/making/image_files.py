"""Label images in TIFF and NumPy files, and the size of their pixels."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrates.mesh.making.images import LabelImage
from meshrates.mesh.making.process import require
from meshrates.mesh.mesh import is_whole
from meshrates.support.errors import InputError, warn

MOST_LABELS = 100  # more values than this are brightnesses, and each label costs seconds

_TIFF_MARKS, _NUMPY_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), (b"\x93NUM",)
_MICROMETRES = {
    "nm": 1e-3,
    "um": 1,
    "µm": 1,
    "μm": 1,
    r"\u00b5m": 1,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
}
_MICROMETRES |= {"micron": 1, "microns": 1, "micrometer": 1, "micrometre": 1}
_TIFF_CENTIMETRE = 3  # inches, the default, are what a program writes that knows no scale


class _Stack(NamedTuple):
    """Pixels indexed (z,) y, x, and their size along x, y and z in micrometres, as far as known."""

    values: NDArray[Any]
    pixel: tuple[float, ...] = ()


def is_image(path: Path) -> bool:
    return _start(path) in (*_TIFF_MARKS, *_NUMPY_MARKS) or path.suffix.lower() == ".npz"


def read_image(path: Path, pixel: tuple[float, ...] | None) -> LabelImage:
    is_tiff = _start(path) in _TIFF_MARKS
    if is_tiff:
        require(path, "tifffile")
    try:
        stack = _read_tiff(path) if is_tiff else _Stack(_read_numpy(path))
    except InputError:
        raise
    except Exception as error:  # the decoders have no common class of error
        raise InputError(
            f"{path}: the image cannot be read ({' '.join(str(error).split())[:120]}). "
            "Save it again, as a TIFF without compression or with numpy.save."
        ) from None
    return label_image(stack.values, path.name, pixel, stack.pixel)


def label_image(
    values: NDArray[Any], name: str, pixel: tuple[float, ...] | None, stated: tuple[float, ...] = ()
) -> LabelImage:
    """`values` are indexed (z,) y, x. Each but 0 is a region. `pixel` overrides `stated`."""
    while values.ndim > 2 and len(values) == 1:
        values = values[0]
    if values.ndim not in (2, 3) or min(values.shape) < 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"{name}: an image of shape {values.shape} and type {values.dtype} is not a label "
            "image. Give one channel at one time, in two or three dimensions."
        )
    labels = np.unique(values[values != 0])
    if not len(labels):
        raise InputError(
            f"{name}: every pixel is 0, which is the outside. Number the regions from 1."
        )
    if len(labels) > MOST_LABELS or labels.min() < 0 or not is_whole(labels.astype(float)).all():
        raise InputError(
            f"{name}: it has {len(labels):,} values from {labels.min():g} to {labels.max():g}, but "
            f"labels are up to {MOST_LABELS} positive whole numbers. Segment it, or crop it."
        )
    numbers = np.zeros(values.shape[::-1], dtype=np.uint8)
    for number, label in enumerate(labels, 1):
        numbers[label == values.T] = number
    tags = tuple(map(int, labels))
    size, notes = _pixel_size(name, values.ndim, pixel, stated[: values.ndim])
    return LabelImage(
        name=name,
        regions=tuple(f"label_{tag}" for tag in tags),
        tags=tags,
        labels=numbers,
        low=np.zeros(values.ndim),
        pixel=np.array(size),
        unit="um" if notes else None,
        notes=notes,
    )


def _pixel_size(
    name: str, dimension: int, given: tuple[float, ...] | None, stated: tuple[float, ...]
) -> tuple[tuple[float, ...], list[str]]:
    axes = " ".join("XYZ"[:dimension])
    if given is not None:
        if len(given) not in (1, dimension):
            raise InputError(f"{name}: the image has {dimension} dimensions. Give --pixel {axes}.")
        return given * (dimension // len(given)), []
    if len(stated) == dimension:
        return stated, [f"The file's pixels are {' x '.join(f'{x:.6g}' for x in stated)} um."]
    if stated:
        raise InputError(
            f"{name}: its pixels are {stated[0]:.6g} x {stated[1]:.6g} um, but it does not say how "
            f"far apart the slices are. Give --pixel {axes}."
        )
    warn(f"{name} does not say how large its pixels are, so each is 1 wide. Give --pixel {axes}.")
    return (1.0,) * dimension, []


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def _read_numpy(path: Path) -> NDArray[Any]:
    with path.open("rb") as stream:
        content = np.load(stream, allow_pickle=False)
        arrays = [content] if isinstance(content, np.ndarray) else list(content.values())
    if len(arrays) != 1:
        raise InputError(f"{path}: it has {len(arrays)} arrays. Save the labels alone.")
    return arrays[0]


def _read_tiff(path: Path) -> _Stack:
    import tifffile

    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        values = _pixels(series, path)
        if len(file.series) > 1 and all(other.shape == values.shape for other in file.series):
            values = np.stack([_pixels(other, path) for other in file.series])  # one to a slice
        # ImageJ calls the slices of a plain stack channels, and tifffile three or four of them
        # colours, so only an axis beside the slices, or colours within a pixel, is surely one.
        if series.axes.endswith("S") or (series.axes == "TYX" and len(values) > 1):
            raise InputError(
                f"{path}: it has colours or time points (axes {series.axes}). Save one channel of "
                "whole-number labels, with its slices along z."
            )
        if series.axes == "CYX":
            warn(f"{path}: its {len(values)} channels are taken for slices along z.")
        pixel = _ome_pixel(file.ome_metadata or "") or _imagej_pixel(file)
    return _Stack(values, pixel if all(0 < size < np.inf for size in pixel) else ())


def _pixels(series: Any, path: Path) -> NDArray[Any]:
    """Pillow knows the compressions, such as LZW, for which tifffile needs a large package."""
    import tifffile
    from PIL import Image

    if series.keyframe.compression in tifffile.TIFF.DECOMPRESSORS:
        return np.asarray(series.asarray())
    with Image.open(path) as image:
        slices = []
        for page in series.pages:
            image.seek(page.index)
            slices.append(np.array(image))
    return np.reshape(slices, series.shape)


def _ome_pixel(description: str) -> tuple[float, ...]:
    sizes = []
    for axis in "XYZ":
        size, unit = (
            re.search(rf"PhysicalSize{axis}{key}=[\"'](.*?)[\"']", description)
            for key in ("", "Unit")
        )
        if size is None or (scale := _MICROMETRES.get(unit[1] if unit else "um")) is None:
            break
        sizes.append(float(size[1]) * scale)
    return tuple(sizes) if len(sizes) > 1 else ()


def _imagej_pixel(file: Any) -> tuple[float, ...]:
    """ImageJ leaves out the units of y and z if they are that of x."""
    page, metadata = file.pages.first, file.imagej_metadata or {}
    unit = metadata.get("unit", "cm" if page.resolutionunit == _TIFF_CENTIMETRE else "")
    scales = [_MICROMETRES.get(str(metadata.get(f"{a}unit", unit)).lower(), 0) for a in "xyz"]
    if not all(page.resolution):
        return ()
    sizes = [1 / dots for dots in page.resolution]
    sizes += [abs(float(metadata["spacing"]))] if "spacing" in metadata else []
    return tuple(size * scale for size, scale in zip(sizes, scales, strict=False))
