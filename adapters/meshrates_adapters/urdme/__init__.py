"""URDME's `umod` in MATLAB's file formats. The work is imported only when it is asked for."""

from collections.abc import Sequence
from pathlib import Path

from meshrates.formats.adapter import Adapter
from meshrates.model.discrete import DiscreteModel
from meshrates.support.files import Staging


def _write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    raise NotImplementedError


MAT = Adapter("URDME model, MAT v5", (".mat",), _write)
HDF5 = Adapter("URDME model, MAT v7.3 (HDF5)", (".h5", ".hdf5"), _write)
OCTAVE = Adapter(
    "URDME model, HDF5 for MATLAB and Octave", (".h5", ".hdf5"), _write, by_suffix=False
)
