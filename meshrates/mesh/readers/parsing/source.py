"""A mesh file's bytes, unzipped and in one encoding, and the files that lie beside it."""

import codecs
import re
import zlib
from functools import cached_property
from pathlib import Path, PurePosixPath

from meshrates.mesh.defects import Defect
from meshrates.support.containers.limits import Allowance
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, existing_file, text_encoding

_HEAD_BYTES = 2**16  # enough to recognise a format behind long comments


class Source:
    """`files` lists this file, then every companion that a reader has used."""

    def __init__(self, path: PathLike) -> None:
        self.path = existing_file(path)
        self.allowance = Allowance(self.path)
        self.files = [self.path]
        with self.path.open("rb") as stream:
            self.start = stream.read(_HEAD_BYTES)
        self.zipped = self.start.startswith(b"\x1f\x8b\x08")
        name = self.path.name
        unzipped = Path(name[:-3] if name.lower().endswith(".gz") else name)
        self.stem, self.suffix = unzipped.stem, unzipped.suffix.lower()

    @cached_property
    def binary(self) -> bytes:
        """The file's bytes, unzipped but not decoded."""
        content = self.path.read_bytes()
        try:
            return self.allowance.gunzip(content) if self.zipped else content
        except zlib.error:
            raise InputError(
                f"{self.path}: the gzip file is damaged or cut short. Copy it again."
            ) from None

    @cached_property
    def data(self) -> bytes:
        """The content with any text in an encoding that extends ASCII, and lines ending in LF."""
        return _plain(self.binary)

    @cached_property
    def head(self) -> str:
        """The start of the content, for recognising the format."""
        start = self.binary[:_HEAD_BYTES] if self.zipped else self.start
        return _plain(start).decode("latin-1").lstrip()

    def beside(self, *names: str) -> Path | None:
        """The first of these files that is in the same folder, in either case, maybe gzipped."""
        for name in names:
            for wanted in (name, f"{name}.gz"):
                if found := self._neighbours.get(wanted) or self._neighbours.get(wanted.lower()):
                    return found
        return None

    def others(self, pattern: str) -> list[Path]:
        """The files in the same folder whose names match, in either case, maybe gzipped."""
        wanted = re.compile(rf"(?:{pattern})(?:\.gz)?", re.IGNORECASE)
        paths = sorted(set(self._neighbours.values()))
        return [path for path in paths if wanted.fullmatch(path.name) and path.is_file()]

    def named(self, reference: str) -> Path:
        """The file that this one refers to, which must lie in its folder or below."""
        relative = PurePosixPath(reference.strip().replace("\\", "/"))
        if not relative.is_absolute() and ".." not in relative.parts:
            path = self.path.parent / relative
            if path.is_file():
                return path
        # A path from the machine that wrote the file means nothing here.
        if found := self.beside(relative.name):
            return found
        raise Defect(f"its data are in {relative.name[:80]!r}, which is missing. Put it beside it.")

    def companion(self, path: Path) -> "Source":
        self.files.append(path)
        return Source(path)

    @cached_property
    def _neighbours(self) -> dict[str, Path]:
        try:
            paths = sorted(path for path in self.path.parent.iterdir() if path != self.path)
        except OSError:
            return {}
        return {path.name.lower(): path for path in paths} | {path.name: path for path in paths}


def _plain(content: bytes) -> bytes:
    encoding = text_encoding(content)
    if encoding.startswith("utf-8"):
        content = content.removeprefix(codecs.BOM_UTF8)
    else:
        content = content.decode(encoding, errors="replace").encode()
    start = content[:1024]
    if b"\r" in start and b"\n" not in start and b"\0" not in start:
        content = content.replace(b"\r", b"\n")
    return content
