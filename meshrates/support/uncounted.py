"""Decorators for hot loops that allocate nothing and so need no reference counts.

Counting the references to a dozen arrays at every call can cost more than the work itself.
"""

from numba.core import cpu

from meshrates.support.compiled import Function, compile_with

# The option is private to Numba. Without it the loops give the same results, only more slowly.
_UNCOUNTED = {"_nrt": False} if hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt") else {}


def loop(function: Function) -> Function:
    """Like `kernel`, for a function that creates no array."""
    return compile_with(function, **_UNCOUNTED)


def step(function: Function) -> Function:
    """A part of a `loop`, compiled into it at no cost per call."""
    return compile_with(function, forceinline=True, **_UNCOUNTED)
