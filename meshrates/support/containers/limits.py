"""Limits on the size of input, so that a small hostile file cannot exhaust the machine."""

import zlib
from pathlib import Path

from meshrates.support.errors import InputError

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 8 * 2**30

# Meshes compress 3 to 30 times. Small files, which may be mostly zeros, are not held to a ratio.
MAX_RATIO = 200
ALWAYS_UNPACKED_BYTES = 256 * 2**20


def checked_size(path: Path) -> int:
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: at {size / 2**30:.1f} GiB the file is over the limit of "
            f"{MAX_FILE_BYTES / 2**30:.0f} GiB. Use a coarser mesh, or save it without results."
        )
    return size


class Allowance:
    """The number of bytes that the content of one file may unpack to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        by_ratio = max(ALWAYS_UNPACKED_BYTES, MAX_RATIO * checked_size(path))
        self._total = self.left = min(by_ratio, MAX_UNPACKED_BYTES)

    def spend(self, size: int) -> None:
        """Deduct `size` bytes before they are allocated. Raises `InputError` past the limit."""
        self.left -= max(size, 0)
        if self.left < 0:
            raise InputError(
                f"{self._path}: the content would unpack to over {self._total // 2**20:,} MiB, the "
                "limit for a file of this size. If it is not damaged, save it without compression."
            )

    def gunzip(self, packed: bytes) -> bytes:
        """All members of a gzip file. Raises `zlib.error` if it is damaged or cut short."""
        pieces = []
        stream = zlib.decompressobj(wbits=31)
        for start in range(0, len(packed), 2**14):  # a step unpacks to 16 MiB at most
            rest = packed[start : start + 2**14]
            while rest and not (stream.eof and not rest.strip(b"\0")):
                if stream.eof:
                    stream = zlib.decompressobj(wbits=31)
                pieces.append(stream.decompress(rest))
                self.spend(len(pieces[-1]))
                rest = stream.unused_data
        if not stream.eof:
            raise zlib.error("the stream ends early")
        return b"".join(pieces)
