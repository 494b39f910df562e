"""Independent steps side by side. Compiled kernels and SciPy release the interpreter's lock."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` on a thread of its own, for which Ctrl-C does not have to wait."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    # The context carries NumPy's error settings.
    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return future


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
                    vars(instance)[self.attrname] = self.func(instance)
            return vars(instance)[self.attrname]
