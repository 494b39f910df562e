"""Reaction networks that other tools wrote. The readers are imported only when they are needed."""

from pathlib import Path

from meshrates.formats.interface import NetworkFormat, first_text, root_name
from meshrates_adapters.lazy import lazily


def _is_sbml(path: Path) -> bool:
    return root_name(first_text(path, 65536)) == "sbml"


def _is_stochss(path: Path) -> bool:
    start = first_text(path)
    is_model = path.suffix.lower() in (".smdl", ".mdl") or '"is_spatial"' in start
    return is_model and start.lstrip().startswith("{")


_read_sbml = lazily(f"{__name__}.sbml", "read_sbml")
_read_stochss = lazily(f"{__name__}.stochss", "read_stochss")

SBML = NetworkFormat("an SBML file", _is_sbml, _read_sbml, _read_sbml)
STOCHSS = NetworkFormat("a StochSS .smdl file", _is_stochss, _read_stochss, _read_stochss)
