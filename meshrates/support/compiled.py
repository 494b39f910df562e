"""The decorator for compiled loops: cached on disk, and free to run beside other threads."""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from meshrates.support import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_REORDERED_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, with strict floating-point arithmetic."""
    return compile_with(function)


def fast_kernel(function: Function) -> Function:
    """Like `kernel`, for iterations whose results may differ by rounding between processors."""
    return compile_with(function, fastmath=_REORDERED_ARITHMETIC)


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it, at no cost per call."""
    return compile_with(function, inline="always")


def compile_with(function: Function, **options: object) -> Function:
    """Compile `function` on first use, with these further options of `numba.njit`."""
    # Numba notices edits to a kernel's own file only, and not to the functions and constants that
    # it takes from others. Its cache files carry the kernel's name, so the name says what it saw.
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    jit = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, jit(cache=False)(function))


@functools.cache
def _source_digest(module: str) -> str:
    """Of a module, and of all that it imports from its own package or ours, however indirectly."""
    packages, sources, waiting = {module.partition(".")[0], "meshrates"}, {}, [module]
    while waiting:
        name = waiting.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if name not in sources and name.partition(".")[0] in packages and file:
            sources[name], imported = _read_module(file)
            waiting += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:12]


@functools.cache
def _read_module(file: str) -> tuple[bytes, list[str]]:
    """Its source, and every name in its top-level imports that may be a module."""
    source, names = Path(file).read_bytes() if Path(file).is_file() else b"", []
    for parent, listed in _IMPORT.findall(source.decode(errors="replace")):
        names += [parent, *(f"{parent}.{word}" for word in re.findall(r"\w+", listed))]
    return source, names


@functools.cache
def _announce_compilation() -> None:
    progress.notice("Compiling the numerical kernels. Later runs reuse them and start at once.")


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce_compilation()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompilationListener())
