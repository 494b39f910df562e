"""Progress of long work. The library only announces it; the command line draws it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol, TypeAlias

Update: TypeAlias = Callable[[float], None]


class Display(Protocol):
    def task(self, label: str, total: float | None) -> AbstractContextManager[Update]: ...

    def notice(self, message: str) -> None: ...


_displays: list[Display] = []


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Update]:
    """Announce a step. The yielded function takes the amount done so far, out of `total`."""
    if not _displays:
        yield lambda done: None
        return
    with _displays[-1].task(label, total) as update:
        yield update


def notice(message: str) -> None:
    if _displays:
        _displays[-1].notice(message)
