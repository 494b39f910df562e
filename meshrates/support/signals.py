"""Ctrl-C, SIGTERM and SIGHUP as one exception, so that work which is stopped can clean up."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)
_CLEAN_UP_SECONDS = 2.0  # `timeout` and closing terminals send their signal twice
_RETRY_SECONDS = 0.05  # long enough to leave a callback, too short to notice


class Stopped(KeyboardInterrupt):
    """The process received the signal `number`."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise `Stopped` for each stop signal that the program neither ignores nor handles itself."""
    received: list[int] = []
    quiet_until, report_unraisable = 0.0, sys.unraisablehook

    def stop(number: int, _: object) -> None:
        nonlocal quiet_until
        received.append(number)
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + _CLEAN_UP_SECONDS
            raise Stopped(number)

    def retry(lost: Any) -> None:
        # Python drops what is raised in a callback from C, of which the compiler makes many.
        nonlocal quiet_until
        if isinstance(lost.exc_value, Stopped):
            quiet_until = 0.0
            threading.Timer(_RETRY_SECONDS, signal.raise_signal, received[:1]).start()
        else:
            report_unraisable(lost)

    defaults = signal.SIG_DFL, signal.default_int_handler
    with _handling([n for n in STOP_SIGNALS if signal.getsignal(n) in defaults], stop) as numbers:
        if numbers:
            sys.unraisablehook = retry
        try:
            yield
        finally:
            if numbers:
                sys.unraisablehook = report_unraisable
            if received:  # even if a library has turned the exception into another, or dropped it
                raise Stopped(received[0]) from None


@contextmanager
def cleaning_up_first() -> Iterator[None]:
    """Let a stop signal unwind the block, and only then have its usual effect."""
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    try:
        with stopping_on_signals():
            yield
    except Stopped as stop:
        if handlers[stop.number] == signal.SIG_DFL:
            signal.raise_signal(stop.number)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back the stop signals until the block has ended."""
    received: list[int] = []
    heard = [n for n in STOP_SIGNALS if signal.getsignal(n) not in (signal.SIG_IGN, None)]
    try:
        with _handling(heard, lambda number, _: received.append(number)):
            yield
    finally:
        for number in received[:1]:
            signal.raise_signal(number)


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int, Any], None]) -> Iterator[list[int]]:
    """Yields the signals taken over: none, except on the main thread, which alone hears them."""
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield list(previous)
    finally:
        for number, former in previous.items():
            signal.signal(number, former)
