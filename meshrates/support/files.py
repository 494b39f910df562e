"""Reading files as people save them, and writing them whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from meshrates.support.errors import InputError, warn
from meshrates.support.signals import cleaning_up_first, uninterrupted

PathLike: TypeAlias = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_files_read: ContextVar[list[Path]] = ContextVar("files_read")


@contextmanager
def recording_inputs() -> Iterator[list[Path]]:
    """The files that pass `existing_file` within the block, such as those beside an export."""
    token = _files_read.set([])
    try:
        yield _files_read.get()
    finally:
        _files_read.reset(token)


def existing_file(path: PathLike) -> Path:
    """`path`, once it is known to be a readable file with something in it."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the name and the folder.")
        with path.open("rb") as stream:
            if not stream.read(1):
                raise InputError(f"{path}: the file is empty. Save or copy it again.")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    _files_read.get([]).append(path)
    return path


def text_encoding(data: bytes) -> str:
    """The encoding that the first bytes of a text declare or betray; otherwise UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:16]
    if len(start) >= 4 and not any(start[1::2]) and all(start[0::2]):
        return "utf-16-le"
    if len(start) >= 4 and not any(start[0::2]) and all(start[1::2]):
        return "utf-16-be"
    return "utf-8"


def decode(data: bytes) -> str:
    """Text with Unix line ends, from Unicode in any form or from the Western Windows code page."""
    encoding = text_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_text(path: PathLike) -> str:
    data = existing_file(path).read_bytes()
    text = decode(data)
    if (
        not text.isascii()
        and text_encoding(data) == "utf-8"
        and "\ufffd" in data.decode(errors="replace")
    ):
        warn(f"{path} was read as Windows-1252. If names look wrong, save it as UTF-8.")
    return text


def first_text(path: Path, size: int = 8192) -> str:
    """The start of a file as text, for recognising it by content."""
    with path.open("rb") as stream:
        start = stream.read(size)
    return start.decode(text_encoding(start), errors="replace")


def check_target(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target that cannot be written or is an input, before any long work is done."""
    try:
        if target.is_dir():
            raise InputError(f"{target}: this is a folder. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{target}: the folder {target.parent} does not exist. Create it.")
        exists = target.exists()
        if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
            raise InputError(f"{target}: no permission to write. Choose another place.")
        if exists and not target.is_file():
            raise InputError(f"{target}: this is not an ordinary file. Choose another name.")
        if exists and any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{target}: this is also an input. Choose another name.")
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}).") from None


class Staging:
    """A set of files that take their final names together, once all are complete."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs = tuple(inputs)
        self._drafts: dict[Path, Path] = {}

    @property
    def targets(self) -> tuple[Path, ...]:
        return tuple(self._drafts)

    def draft(self, target: Path) -> Path:
        """The path to write in place of `target`. It has the same suffix."""
        check_target(target, self._inputs)
        if any(target.resolve() == other.resolve() for other in self._drafts):
            raise InputError(f"{target}: two outputs would share this name. Rename one.")
        draft = _hidden_beside(target.resolve(), target.suffix)
        self._drafts[target] = draft
        return draft

    def commit(self) -> None:
        """Replace every target or none. Old and new files never stand side by side."""
        moves = [(draft, target.resolve()) for target, draft in self._drafts.items()]
        existing = [(draft, final) for draft, final in moves if final.exists()]
        for draft, final in existing:
            with suppress(PermissionError):  # some network file systems have no modes
                shutil.copymode(final, draft)
        # A single file is replaced in one step.
        set_aside = [(final, _hidden_beside(final)) for _, final in existing if len(moves) > 1]
        with uninterrupted(), ExitStack() as undo:
            for origin, destination in set_aside + moves:
                origin.replace(destination)
                undo.callback(_move_back, destination, origin)
            undo.pop_all()
            _remove(old for _, old in set_aside)

    def discard(self) -> None:
        with uninterrupted():
            _remove(self._drafts.values())

    def target_of(self, error: OSError) -> Path:
        """The target that `error` concerns. One that names no file came from the latest draft."""
        named = {str(error.filename), str(error.filename2)}
        for target, draft in self._drafts.items():
            if named & {str(draft), str(target.resolve())}:
                return target
        return self.targets[-1]


def _hidden_beside(path: Path, suffix: str = ".old") -> Path:
    return path.with_name(f".meshrates-{secrets.token_hex(6)}{suffix}")


def _move_back(path: Path, origin: Path) -> None:
    try:
        path.replace(origin)
    except OSError as error:
        warn(f"{path} could not be moved back to {origin} ({error.strerror}).")


def _remove(paths: Iterable[Path]) -> None:
    for path in filter(os.path.lexists, paths):
        try:
            path.unlink()
        except OSError as error:
            warn(f"{path} could not be removed ({error.strerror}). Delete it.")


@contextmanager
def staged_files(inputs: Iterable[Path] = ()) -> Iterator[Staging]:
    """Write files so that a failure leaves every existing one, and all `inputs`, as they were."""
    staging = Staging(inputs)
    with cleaning_up_first():
        try:
            yield staging
            staging.commit()
        except OSError as error:
            if not staging.targets:
                raise
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise InputError(f"{staging.target_of(error)}: cannot be written ({reason}).") from None
        finally:
            staging.discard()
