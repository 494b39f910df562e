"""Reading MATLAB's MAT files, versions 5 to 7.3, from anyone.

SciPy's reader trusts the sizes in a file and can crash on a damaged one, so it is not used.
"""

from collections.abc import Iterable
from typing import Any

from meshrates.support.containers import mat5
from meshrates.support.containers.limits import Allowance
from meshrates.support.containers.matvalues import Damaged, Opaque, selection
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, existing_file

__all__ = ["Opaque", "load_variables"]


def load_variables(path: PathLike, names: Iterable[str] | None = None) -> dict[str, Any]:
    """The variables of a MAT file: all, or those of `names` that it has.

    A name such as "umod.pde.P" loads only that field of a struct. Values come as follows.

    - Numbers and logicals: an array of MATLAB's class and shape, so at least two-dimensional.
    - Sparse matrices: a `scipy.sparse.csc_array`, whose indices have been checked.
    - Text: a str, or a list of str for several rows.
    - A struct: a dict. A cell array or an array of structs: a flat list, in column order.
    - Objects and function handles: `Opaque`.
    """
    path = existing_file(path)
    allowance, wanted = Allowance(path), selection(names)
    with path.open("rb") as stream:
        header = stream.read(128)
    version = header[124:128]
    try:
        if version in (b"\0\1IM", b"\1\0MI"):
            return mat5.read(path.read_bytes(), wanted, allowance)
        if version in (b"\0\2IM", b"\2\0MI"):
            from meshrates.support.containers import mat73

            return mat73.read(path, wanted, allowance)
        if header.startswith(b"MATLAB"):
            raise Damaged("its header is incomplete")
    except Damaged as error:
        raise InputError(
            f"{path}: the MAT file is damaged or cut short ({error}). Save or copy it again."
        ) from None
    raise InputError(
        f"{path}: not a MAT file of version 5 to 7.3. In MATLAB or Octave, save it with -v7."
    )
