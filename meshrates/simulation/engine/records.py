"""Tables of records, and how to have one in the processor's cache before it is read."""

from typing import Any, TypeAlias

import numpy as np
from numba import extending, types
from numba.core.cgutils import int32_t, ir, voidptr_t

Records: TypeAlias = Any  # a structured array, whose fields compiled code reads as attributes

_CACHE_LINE = 64  # bytes
_READ, _KEEP_CLOSE, _DATA = 0, 3, 1  # the options of llvm.prefetch


def aligned_copy(table: Records) -> Records:
    """A copy that begins on a cache line, so that a record of 32 bytes never lies across two."""
    memory = np.empty(table.nbytes + _CACHE_LINE, dtype=np.uint8)
    aligned = memory[-memory.ctypes.data % _CACHE_LINE :][: table.nbytes]
    aligned[:] = table.view(np.uint8)
    return aligned.view(table.dtype)


def prefetch(table: Records, index: int | np.uint64) -> None:
    """Start loading `table[index]`, and do not wait. It changes no result, whatever the index."""


@extending.overload(prefetch, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _compiled_prefetch(table: Any, index: Any) -> Any:
    def compiled(table: Any, index: Any) -> None:
        _prefetch_instruction(table, index)

    return compiled


@extending.intrinsic  # type: ignore[untyped-decorator]
def _prefetch_instruction(_: Any, table: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(table)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, int32_t, int32_t, int32_t])
        function = builder.module.declare_intrinsic("llvm.prefetch", [voidptr_t], kind)
        builder.call(function, [address, *map(int32_t, (_READ, _KEEP_CLOSE, _DATA))])

    return types.void(table, types.intp), generate
