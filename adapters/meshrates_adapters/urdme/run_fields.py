"""The fields of `umod` that say how it is run, and the classes that URDME demands of the rest."""

import numpy as np

from meshrates.formats.interface import STEPS, Mismatch, warn
from meshrates_adapters.urdme.values import Struct

LARGEST_INT = 2**31 - 1  # the solvers hold counts, and index their result, with C's int

_NUMBERS = ("D", "vol", "sd", "u0", "tspan", "N", "G", "ldata")
_CHECKED = (
    "propensities",
    "inline_propensities",
    "pde",
    "private",
    "solver",
    "makeargs",
    "compile",
)
_STEP_DATA = ("data_time", "gdata_time")
# None of these can alter the process. Our laws do not read gdata.
_FREE = (
    "U", "seed", "report", "solve", "parse", "solverargs", "gdata", "comsol", "modelname",
    "mexname", "mexhash", "mexexec",
)  # fmt: skip
_SPATIAL_SOLVERS = ("nsm", "aem", "uds")  # SSA refuses a D that has jumps


def check_run_fields(umod: Struct, *, has_steps: bool) -> None:
    """Raise Mismatch if `urdme(umod)` would run another process, or none."""
    inline = umod.struct("inline_propensities")
    _check_fields(umod, (*_NUMBERS, *_STEP_DATA), (*_CHECKED, "ldata_time", *_FREE))
    _check_fields(inline, ("K", "I", "S"), ())
    if umod.numbers("u0").max() > LARGEST_INT:
        raise _refusal(umod, "u0", f"passes URDME's limit of {LARGEST_INT:,}", "Lower it")
    for name in ("ldata_time", *(() if has_steps else _STEP_DATA)):
        # URDME itself sets data_time to the first time.
        default = umod.vector("tspan")[:1] if name == "data_time" else ()
        if name in umod and not np.array_equal(umod.vector(name), default):
            raise _refusal(umod, name, "is no part of the model stored with it", "Remove it")
    if "solver" in umod and (solver := umod.text("solver")) not in _SPATIAL_SOLVERS:
        fault = f"is {solver!r}, which would not run the model's jumps"
        raise _refusal(umod, "solver", fault, "Remove it, or choose nsm, aem or uds")
    if has_steps and "solver" in umod and umod.text("solver") == "uds":
        fault = f"is 'uds', which cannot run {STEPS} exactly"
        raise _refusal(umod, "solver", fault, "Remove it, or choose nsm or aem")
    if "makeargs" in umod and not _only_asks_for_jacobian(umod.fields["makeargs"]):
        raise _refusal(umod, "makeargs", "can change the compiled code", "Remove it")
    if "compile" in umod and not umod.numbers("compile").all():
        warn(f"{umod.source}: umod.compile is off, so URDME would run code that was not checked.")


def _check_fields(holder: Struct, doubles: tuple[str, ...], others: tuple[str, ...]) -> None:
    for name, value in holder.fields.items():
        if name not in doubles + others:
            raise _refusal(holder, name, "is a field that URDME refuses", "Move it to umod.private")
        if name in doubles and name in holder and getattr(value, "dtype", None) != np.float64:
            raise _refusal(holder, name, "is not double, as URDME demands", "Convert it")


def _only_asks_for_jacobian(arguments: object) -> bool:
    words = arguments if isinstance(arguments, list) else []
    return [isinstance(word, str) and word.strip() for word in words] == ["define", "-DJAC_"]


def _refusal(holder: Struct, name: str, fault: str, remedy: str) -> Mismatch:
    return Mismatch(f"{holder.source}: {holder.prefix}{name} {fault}. {remedy}.")
