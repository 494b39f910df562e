"""The C++ text that gives SpatialPy 1.2.2 our jump rates.

A boundary condition is pasted into the engine, and runs for every particle after the search for
neighbours and before the rates are summed. Ours replaces each particle's list of neighbours.
The text is only ever written and parsed here, never run.
"""

import re

import numpy as np

from meshrates.formats.interface import Mismatch, Sparse
from meshrates_adapters import rounding
from meshrates_adapters.read_errors import too_new
from meshrates_adapters.stochss import HOOK_MARK

LAYOUT_VERSION = 1

_TEXT = f"""{HOOK_MARK}{LAYOUT_VERSION} */
if (system->current_step == 0) {{
    /* The jumps out of particle i are entries first_jump[i] to first_jump[i + 1] - 1.
       The engine multiplies each rate by the diffusion constant of the species. */
    static const unsigned int first_jump[] = {{}};
    static const unsigned int destinations[] = {{}};
    static const double rates[] = {{}};
    me->neighbors.clear();
    for (unsigned int k = first_jump[me->id]; k < first_jump[me->id + 1]; k++) {{
        me->neighbors.emplace_back(&system->particles[destinations[k]], 0.0, 0.0, rates[k]);
    }}
    /* The engine would fill an empty list with neighbours and rates of its own. */
    if (me->neighbors.empty()) {{
        me->neighbors.emplace_back(me, 0.0, 0.0, 0.0);
    }}
}}
"""
_ARRAY = re.compile(r"(?<=\[\] = \{)[^{}]*(?=\})")
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_CONTINUATION = re.compile(r"(?:\\|\?\?/)[ \t\f\v]*(?:\r\n?|\n)")


def hook_text(matrix: Sparse) -> str:
    arrays = iter([matrix.indptr, matrix.indices, matrix.data])
    return _ARRAY.sub(lambda _: ",".join(map(repr, next(arrays).tolist())), _TEXT)


def jumps_in(text: str) -> Sparse:
    """The matrix in a hook whose code is still ours."""
    version = text.partition(HOOK_MARK)[2].split(maxsplit=1)[0]
    if version != str(LAYOUT_VERSION):
        raise too_new(f"its jump rates have layout {version[:20]}")
    # C++ joins the lines first, so that a backslash can end a comment early, or prolong it.
    text = _COMMENT.sub(" ", _CONTINUATION.sub("", text))
    if _ARRAY.sub("", text).split() != _COMMENT.sub(" ", _TEXT).split():
        raise Mismatch("the code that gives SpatialPy the jump rates was changed. Export it again")
    first, destinations, rates = (numbers.split(",") for numbers in _ARRAY.findall(text))
    return rounding.jumps_from_arrays(
        np.array(first, dtype=np.int64),
        np.array(destinations, dtype=np.int64),
        np.array(rates, dtype=np.float64),
    )
