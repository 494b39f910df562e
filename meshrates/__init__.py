"""Non-negative, certified jump rates for spatial stochastic simulation on unstructured meshes.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from meshrates.errors import InputError, MeshratesWarning
from meshrates.version import __version__

if TYPE_CHECKING:
    from meshrates.auditing.audit import audit
    from meshrates.certificate.verification import verify
    from meshrates.comparison import compare
    from meshrates.examples import write_example
    from meshrates.mesh.mesh import Mesh
    from meshrates.mesh.readers import read_mesh
    from meshrates.mesh.summary import inspect_mesh
    from meshrates.model.model import Model
    from meshrates.pipeline import export, jump_rates, load
    from meshrates.report.page import write_report
    from meshrates.simulation.crosscheck import crosscheck
    from meshrates.simulation.hitting import sample_hitting_times
    from meshrates.simulation.simulate import simulate

# Imported on first use, so that `meshrates --help` does not wait for NumPy.
_HOMES = {
    "Mesh": "mesh.mesh",
    "Model": "model.model",
    "audit": "auditing.audit",
    "compare": "comparison",
    "crosscheck": "simulation.crosscheck",
    "export": "pipeline",
    "inspect_mesh": "mesh.summary",
    "jump_rates": "pipeline",
    "load": "pipeline",
    "read_mesh": "mesh.readers",
    "sample_hitting_times": "simulation.hitting",
    "simulate": "simulation.simulate",
    "verify": "certificate.verification",
    "write_example": "examples",
    "write_report": "report.page",
}

__all__ = [
    "InputError",
    "Mesh",
    "MeshratesWarning",
    "Model",
    "__version__",
    "audit",
    "compare",
    "crosscheck",
    "export",
    "inspect_mesh",
    "jump_rates",
    "load",
    "read_mesh",
    "sample_hitting_times",
    "simulate",
    "verify",
    "write_example",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meshrates' has no attribute {name!r}")
    return getattr(import_module(f"meshrates.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
