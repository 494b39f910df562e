"""StochSS 2: a domain of points, and a spatial model that brings our rates to its engine."""

from collections.abc import Sequence
from pathlib import Path

from meshrates.formats.adapter import Adapter
from meshrates.model.discrete import DiscreteModel
from meshrates.support.files import Staging, first_text

# The first line of the hook. It marks a model as ours, wherever an editor has moved its keys.
HOOK_MARK = "/* meshrates jump rates, layout "


def _write_domain(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    from meshrates_adapters.stochss.domain import write

    return write(model, target, staging)


def _write_model(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    from meshrates_adapters.stochss.model import write

    return write(model, target, staging)


def _read_model(path: Path) -> DiscreteModel:
    from meshrates_adapters.stochss.model import read

    return read(path)


def _is_our_model(path: Path) -> bool:
    if not first_text(path, 256).lstrip().startswith("{"):
        return False
    return HOOK_MARK in first_text(path, path.stat().st_size)


DOMAIN = Adapter(
    description="StochSS 2 domain, without rates", suffixes=(".domn",), write=_write_domain
)
MODEL = Adapter(
    description="StochSS 2 spatial model",
    suffixes=(".smdl",),
    write=_write_model,
    recognises=_is_our_model,
    read=_read_model,
)
