"""The decorator for compiled loops: cached on disk, and free to run beside other threads."""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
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
        compiled = jit(cache=True)(function)
    except (RuntimeError, OSError):  # neither the installation nor the user's cache is writable
        return cast(Function, jit(cache=False)(function))
    if hasattr(compiled, "_cache"):  # private to Numba, and absent under NUMBA_DISABLE_JIT
        compiled._cache = _OptionalCache(compiled._cache)
    return cast(Function, compiled)


class _OptionalCache:
    """Numba's cache of one kernel, which only saves time, and so must never stop the work."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: object) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling a file that a crash has cut short can raise anything
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: object) -> None:
        try:
            self._cache.save_overload(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            _announce_no_cache()


@functools.cache
def _announce_no_cache() -> None:
    progress.notice(
        "The kernels cannot be saved, so each run compiles them again. "
        "Set NUMBA_CACHE_DIR to a writable folder with free space."
    )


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
