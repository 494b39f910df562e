"""URDME's `umod` in MATLAB's file formats. The work is imported only when it is asked for."""

import functools
from pathlib import Path

from meshrates.formats.interface import FEATURES, Adapter, ForeignFormat
from meshrates_adapters.lazy import lazily
from meshrates_adapters.octave import in_octaves_format


def _header(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(116)


def _is_mat(path: Path) -> bool:
    return _header(path).startswith(b"MATLAB ") or in_octaves_format(path)


def _is_ours(version: bytes, path: Path) -> bool:
    """Other programs write their own header when they save the file again."""
    header = _header(path)
    if not header.startswith(b"MATLAB " + version):
        return in_octaves_format(path)
    return b"written by meshrates" in header or bool(_holds_archive(path))


_holds_archive = lazily(f"{__name__}.reading", "holds_archive")
_read = lazily(f"{__name__}.reading", "read")
_write_hdf5 = lazily(f"{__name__}.writing", "write_hdf5")

MAT = Adapter(
    "URDME and PyURDME model, MAT v5",
    (".mat",),
    lazily(f"{__name__}.writing", "write_mat"),
    functools.partial(_is_ours, b"5.0"),
    _read,
    holds=FEATURES,
)
HDF5 = Adapter(
    "URDME model, MAT v7.3 (HDF5)",
    (".h5", ".hdf5"),
    functools.partial(_write_hdf5, octave=False),
    functools.partial(_is_ours, b"7.3"),
    _read,
    holds=FEATURES,
)
OCTAVE = Adapter(
    "URDME model, MAT v7.3 (HDF5) for Octave",
    HDF5.suffixes,
    functools.partial(_write_hdf5, octave=True),
    HDF5.recognises,
    _read,
    by_suffix=False,
    holds=FEATURES,
)
FOREIGN = ForeignFormat(
    "a URDME umod or a PyURDME input file (.mat)",
    _is_mat,
    lazily(f"{__name__}.any_umod", "read"),
    lazily(f"{__name__}.any_umod", "repair"),
)
