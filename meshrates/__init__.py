"""Non-negative, certified jump rates for spatial stochastic simulation on unstructured meshes.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from meshrates.errors import InputError, MeshratesWarning
from meshrates.version import __version__

if TYPE_CHECKING:
    from meshrates.certificate.verification import verify
    from meshrates.comparison import compare
    from meshrates.mesh.mesh import Mesh
    from meshrates.mesh.readers import read_mesh
    from meshrates.pipeline import export, jump_rates, load

# Imported on first use, so that `meshrates --help` does not wait for NumPy.
_HOMES = {
    "Mesh": "mesh.mesh",
    "read_mesh": "mesh.readers",
    "jump_rates": "pipeline",
    "load": "pipeline",
    "export": "pipeline",
    "verify": "certificate.verification",
    "compare": "comparison",
}

__all__ = [
    "InputError",
    "Mesh",
    "MeshratesWarning",
    "__version__",
    "compare",
    "export",
    "jump_rates",
    "load",
    "read_mesh",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meshrates' has no attribute {name!r}")
    return getattr(import_module(f"meshrates.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
