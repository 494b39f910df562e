"""Results of URDME (`umod.U` in a MAT file) and of PyURDME (`/U` in plain HDF5)."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrates.formats.interface import (
    Allowance,
    Floats,
    InputError,
    Ints,
    ResultFormat,
    Trajectories,
    load_variables,
)
from meshrates_adapters.octave import in_octaves_format

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _read(path: Path) -> Trajectories | None:
    with path.open("rb") as stream:
        header = stream.read(len(_HDF5_SIGNATURE))
    if header.startswith(b"MATLAB") or in_octaves_format(path):
        return _read_urdme(path)
    return _read_pyurdme(path) if header == _HDF5_SIGNATURE else None


def _read_urdme(path: Path) -> Trajectories | None:
    """U is (sites, times) or (sites, times, replicas), in the struct or beside `tspan`."""
    variables = load_variables(path, ["umod.U", "umod.tspan", "U", "tspan"])
    umod = variables.get("umod")
    fields = variables | umod if isinstance(umod, dict) else variables
    if "U" not in fields or np.size(fields["U"]) == 0:
        return None
    times, counts = _checked(path, fields.get("tspan"), np.atleast_3d(fields["U"]).T)
    # With a single seed, URDME's replicas are all the same run.
    return Trajectories(times, counts[:1] if (counts == counts[0]).all() else counts, True)


def _read_pyurdme(path: Path) -> Trajectories | None:
    from meshrates.formats.interface import hdf5

    with hdf5.opened(path) as file:
        if "U" not in file:
            return None
        allowance = Allowance(path)
        counts, times = (hdf5.array(hdf5.member(file, name), allowance) for name in ("U", "tspan"))
    return Trajectories(*_checked(path, times, counts[np.newaxis]), False)


def _checked(path: Path, times: Any, counts: NDArray[Any]) -> tuple[Floats, Ints]:
    def refuse(fault: str) -> InputError:
        return InputError(f"{path}: {fault}. Save the solver's result again, as it is.")

    times = np.ravel(times)
    if times.dtype.kind not in "fiu" or len(times) < 2:
        raise refuse("the result has no tspan of two or more times")
    times = times.astype(float)
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise refuse("the times in tspan do not rise")
    if counts.dtype.kind not in "fiu" or counts.ndim != 3 or counts.shape[1] != len(times):
        raise refuse(f"U is not a table of counts for the {len(times)} times in tspan")
    if not ((np.abs(counts) <= 2**31 - 1) & (counts == np.round(counts))).all():
        raise refuse("U does not hold whole numbers, so it is not from a stochastic solver")
    return times, counts.astype(np.int32)


URDME = ResultFormat(_read)
