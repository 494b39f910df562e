"""Reaction networks that other tools wrote. The readers are imported only when they are needed."""

from pathlib import Path

from meshrates.model.network import Network, NetworkFormat
from meshrates.support.containers.xmlfile import root_name
from meshrates.support.files import first_text


def _is_sbml(path: Path) -> bool:
    return root_name(first_text(path, 65536)) == "sbml"


def _read_sbml(path: Path) -> Network:
    from meshrates_adapters.networks.sbml import read_sbml

    return read_sbml(path)


def _is_stochss(path: Path) -> bool:
    start = first_text(path)
    is_model = path.suffix.lower() in (".smdl", ".mdl") or '"is_spatial"' in start
    return is_model and start.lstrip().startswith("{")


def _read_stochss(path: Path) -> Network:
    from meshrates_adapters.networks.stochss import read_stochss

    return read_stochss(path)


SBML = NetworkFormat("an SBML file", _is_sbml, _read_sbml)
STOCHSS = NetworkFormat("a StochSS .smdl file", _is_stochss, _read_stochss)
