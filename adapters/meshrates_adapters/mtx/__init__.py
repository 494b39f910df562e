"""The generator as a Matrix Market file. The work is imported only when it is asked for."""

from collections.abc import Sequence
from pathlib import Path

from meshrates.formats.adapter import Adapter
from meshrates.model.discrete import DiscreteModel
from meshrates.support.files import Staging


def _write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    raise NotImplementedError


MTX = Adapter("Matrix Market generator", (".mtx",), _write)
