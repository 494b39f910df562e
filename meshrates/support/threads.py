"""Independent steps side by side. Compiled kernels and SciPy release the interpreter's lock."""

import atexit
import contextvars
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

Result = TypeVar("Result")


class _Background(threading.Thread):
    is_wanted = True


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` on a thread of its own, for which Ctrl-C does not have to wait."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    # The context carries NumPy's error settings.
    _Background(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return future


@atexit.register
def _end_background_work() -> None:
    """A thread that Python's shutdown finds inside SciPy turns the exit status into 120."""
    running = [thread for thread in threading.enumerate() if isinstance(thread, _Background)]
    for thread in running:
        thread.is_wanted = False
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        for thread in running:
            thread.join()


if TYPE_CHECKING:
    computed_once = cached_property
else:

    class computed_once(cached_property):
        """A cached property for which a second thread waits, instead of computing it again."""

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            with vars(instance).setdefault(f"lock of {self.attrname}", threading.Lock()):
                if self.attrname not in vars(instance):
                    if not getattr(threading.current_thread(), "is_wanted", True):
                        raise CancelledError
                    vars(instance)[self.attrname] = self.func(instance)
            return vars(instance)[self.attrname]
