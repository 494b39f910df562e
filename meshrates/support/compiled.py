"""The decorator for compiled loops: cached on disk, and free to run beside other threads."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from meshrates.support import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_REORDERED_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, with strict floating-point arithmetic."""
    return compile_with(function)


def fast_kernel(function: Function) -> Function:
    """Like `kernel`, for iterations whose results may differ by rounding between processors."""
    return compile_with(function, fastmath=_REORDERED_ARITHMETIC)


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels of its own file, at no cost per call."""
    return compile_with(function, inline="always")


def compile_with(function: Function, **options: object) -> Function:
    """Compile `function` on first use, with these further options of `numba.njit`."""
    jit = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, jit(cache=False)(function))


@functools.cache
def _announce_compilation() -> None:
    progress.notice("Compiling the numerical kernels. Later runs reuse them and start at once.")


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce_compilation()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompilationListener())
