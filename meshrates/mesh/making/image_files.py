"""Label images in TIFF and NumPy files, and the size of their pixels."""

import html
import itertools
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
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
# In micrometres, by a pattern for the name. ImageJ escapes what is not ASCII.
_UNITS = {
    r"å|\\u00c5|\\u212b|angstroms?": 1e-4,
    r"nm|nanomet(er|re)s?": 1e-3,
    r"([uµμ]|\\u00b5|\\u03bc)m|microns?|micromet(er|re)s?": 1,
    r"mm|millimet(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 1e4,
    r"m|met(er|re)s?": 1e6,
}
_TIFF_UNITS = {3: "cm", 4: "mm", 5: "um"}  # inches are what a program writes that knows no scale
_MOST_COLOURS = 4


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
    if values.ndim == 3 and values.shape[2] <= _MOST_COLOURS < min(values.shape[:2]):
        warn(
            f"{name}: its axes {values.shape} are taken for z, y and x. If the last one is colour, "
            "give one channel."
        )
    labels = np.unique(values[values != 0])
    if np.isnan(labels).any():
        raise InputError(f"{name}: some pixels are NaN. Set them to 0, which is the outside.")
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
        if re.match(rb"\x93NUMPY.{4,6}\{'descr': '\|O'", stream.peek(), re.DOTALL):
            raise InputError(
                f"{path}: it holds Python objects, as Cellpose's _seg.npy does, which cannot be "
                "read safely. Save the array of labels alone, or as a TIFF."
            )
        content = np.load(stream, allow_pickle=False)
        arrays = [content] if isinstance(content, np.ndarray) else list(content.values())
    if len(arrays) != 1:
        raise InputError(f"{path}: it has {len(arrays)} arrays. Save the labels alone.")
    return arrays[0]


def _read_tiff(path: Path) -> _Stack:
    import tifffile

    with _heeding_log(path), tifffile.TiffFile(path) as file:
        series, *others = file.series
        values, axes = _pixels(series, path), series.axes
        if others and all(other.shape == values.shape for other in others):
            values = np.stack([_pixels(other, path) for other in file.series])  # one to a slice
            if file.is_ome and values.ndim == 3:
                warn(f"{path}: its {len(values)} images are taken for slices along z.")
        elif others:
            warn(f"{path} holds {len(file.series)} images. Read only the first, of {values.shape}.")
        elif set(axes) <= set("XYZ"):
            values, axes = values.transpose(np.argsort(list(axes))[::-1]), "ZYX"[-len(axes) :]
        # ImageJ calls the slices of a plain stack channels, and tifffile three or four of them
        # colours, so only an axis beside the slices, or colours within a pixel, is surely one.
        if axes.endswith(("S", "C", "T")) or (axes == "TYX" and len(values) > 1):
            raise InputError(
                f"{path}: it has colours or time points (axes {axes}). Save one channel of "
                "whole-number labels, with its slices along z."
            )
        if axes == "CYX":
            warn(f"{path}: its {len(values)} channels are taken for slices along z.")
        return _Stack(values, _ome_pixel(file.ome_metadata or "") or _imagej_pixel(file))


@contextmanager
def _heeding_log(path: Path) -> Iterator[None]:
    """Of a damaged file tifffile returns the slices that it finds, and only logs the damage."""
    records: list[logging.LogRecord] = []

    def withhold(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    log = logging.getLogger("tifffile")
    log.addFilter(withhold)
    try:
        yield
    finally:
        log.removeFilter(withhold)
    if any(record.levelno >= logging.ERROR for record in records):
        raise InputError(f"{path}: the image is cut short or damaged. Save or copy it again.")
    for record in records[:1]:
        warn(f"{path}: the image may be incomplete ({record.getMessage().split('> ')[-1][:120]}).")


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
    values = np.reshape(slices, series.shape)
    # Where 0 is shown as white, as in ImageJ's masks, Pillow gives the brightness.
    is_inverted = series.keyframe.photometric == tifffile.PHOTOMETRIC.MINISWHITE
    return ~values if is_inverted and series.keyframe.bitspersample in (1, 8) else values


def _ome_pixel(description: str) -> tuple[float, ...]:
    """That of the first image."""
    element = re.search(r"<(\w+:)?Pixels\s[^>]*", description)
    stated = dict(re.findall(r"PhysicalSize(\w+)=[\"'](.*?)[\"']", element[0] if element else ""))
    units = [html.unescape(stated.get(f"{axis}Unit", "um")) for axis in "XYZ"]
    sizes = [float(stated.get(axis, 0)) for axis in "XYZ"]
    return _known(np.multiply(sizes, [_micrometres(unit) for unit in units]).tolist())


def _imagej_pixel(file: Any) -> tuple[float, ...]:
    """ImageJ leaves out the units of y and z if they are that of x."""
    page, metadata = file.pages.first, file.imagej_metadata or {}
    unit = metadata.get("unit", _TIFF_UNITS.get(page.resolutionunit, ""))
    scales = [_micrometres(str(metadata.get(f"{axis}unit", unit))) for axis in "xyz"]
    if not all(page.resolution):
        return ()
    sizes = [*(1 / dots for dots in page.resolution), abs(float(metadata.get("spacing", 0)))]
    return _known(np.multiply(sizes, scales).tolist())


def _micrometres(unit: str) -> float:
    """0 for a unit that is not known."""
    return next((size for name, size in _UNITS.items() if re.fullmatch(name, unit.lower())), 0)


def _known(sizes: list[float]) -> tuple[float, ...]:
    """The sizes along x and y, and along z, as far as they make sense."""
    known = tuple(itertools.takewhile(lambda size: 0 < size < np.inf, sizes))
    return known if len(known) > 1 else ()
