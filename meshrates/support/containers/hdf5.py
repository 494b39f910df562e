"""HDF5 files. Reading follows no other file and trusts no size; writing survives a full disk."""

import io
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from meshrates.support.containers.limits import Allowance
from meshrates.support.errors import InputError
from meshrates.support.signals import uninterrupted

_LONGEST_STRING = 256  # bytes: names and labels are short, and an item's size multiplies memory


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The root group. h5py reports damage by many types of error, which all become InputError."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(
            f"{path}: the HDF5 content is damaged or cut short ({reason}). Save or copy it again."
        ) from None


@contextmanager
def created(path: Path, *, copy_of: Path | None = None, **options: Any) -> Iterator[Any]:
    """The root group of a new file, or of a copy. It takes no lock, and `options` go to h5py.

    HDF5 cannot close a file after a write has failed, and then crashes the process. So it never
    sees a failure: the OSError, or a stop signal, is raised once the file is closed.
    """
    if copy_of is not None:
        shutil.copyfile(copy_of, path)
    mode = "w" if copy_of is None else "r+"
    with uninterrupted(), io.FileIO(path, "w+" if copy_of is None else mode) as disk:
        stream = _SpillingStream(disk)
        with h5py.File(stream, mode, **options) as file:
            yield file
    if stream.failure is not None:
        raise OSError(stream.failure.errno, stream.failure.strerror, str(path))


class _SpillingStream:
    """A file that carries on in memory after its first `failure`, since HDF5 reads back."""

    def __init__(self, disk: io.FileIO) -> None:
        self._stream: io.FileIO | io.BytesIO = disk
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        while len(rest):
            try:
                rest = rest[self._stream.write(rest) :]
            except OSError as error:
                self._spill(error)

    def truncate(self, size: int) -> None:
        try:
            self._stream.truncate(size)
        except OSError as error:
            self._spill(error)

    def _spill(self, error: OSError) -> None:
        disk, position = self._stream, self._stream.tell()
        size = disk.seek(0, os.SEEK_END)
        disk.seek(0)
        self.failure, self._stream = error, io.BytesIO(disk.read(size))
        self._stream.seek(position)


def member(group: Any, path: str) -> Any:
    for name in filter(None, path.split("/")):
        if not isinstance(group, h5py.Group) or (link := group.get(name, getlink=True)) is None:
            raise LookupError(f"{path!r} is missing")
        if not isinstance(link, h5py.HardLink):
            raise LookupError(f"{name!r} is a link, which is not followed")
        group = group[name]
    return group


def attribute(node: Any, name: str) -> Any:
    """A number or a short text, or None. Variable-length values can hang a damaged file."""
    if name not in node.attrs:
        return None
    stored = node.attrs.get_id(name)
    if stored.shape not in ((), (1,)) or not _is_plain(stored.dtype, "iuS"):
        return None
    value = np.asarray(node.attrs[name]).item()
    return value.decode("latin-1") if isinstance(value, bytes) else value


def array(dataset: Any, allowance: Allowance) -> NDArray[Any]:
    """The numbers or the references in a data set."""
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise TypeError("a data set is missing")
    if dataset.is_virtual or dataset.external:
        raise ValueError("a data set lies in another file, which is not followed")
    dtype = dataset.dtype
    parts = [dtype[name] for name in dtype.names] if dtype.names else [dtype.base]
    is_reference = h5py.check_ref_dtype(dtype) is h5py.Reference
    if not is_reference and not all(_is_plain(part, "iufb") for part in parts):
        raise TypeError("a data set does not hold numbers")
    size = max(math.prod(dataset.shape), math.prod(dataset.chunks or ()))
    allowance.spend(size * (64 if is_reference else dtype.itemsize))
    return np.asarray(dataset[()])


def _is_plain(dtype: np.dtype[Any], kinds: str) -> bool:
    return dtype.kind in kinds and dtype.itemsize <= (_LONGEST_STRING if dtype.kind == "S" else 8)
