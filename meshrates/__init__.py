"""Non-negative, certified jump rates for spatial stochastic simulation on unstructured meshes.

Start with `export`, which writes the rates for a simulator, or `jump_rates`, which returns them.
The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from meshrates.support.errors import InputError, MeshratesWarning
from meshrates.support.version import __version__

if TYPE_CHECKING:
    from meshrates.api.audit import audit
    from meshrates.api.compare import compare
    from meshrates.api.crosscheck import crosscheck
    from meshrates.api.export import export
    from meshrates.api.inspect_mesh import inspect_mesh
    from meshrates.api.jump_rates import jump_rates
    from meshrates.api.load import load
    from meshrates.api.make_mesh import make_mesh
    from meshrates.api.read_result import read_result
    from meshrates.api.sample_hitting_times import sample_hitting_times
    from meshrates.api.simulate import simulate
    from meshrates.api.verify import verify
    from meshrates.api.write_report import write_report
    from meshrates.examples import write_example
    from meshrates.mesh.mesh import Mesh
    from meshrates.mesh.readers import read_mesh
    from meshrates.model.model import Model

# Imported on first use, so that `meshrates --help` does not wait for NumPy. Any other function is
# in the module of its name in `api`.
_HOMES = {
    "Mesh": "mesh.mesh",
    "Model": "model.model",
    "read_mesh": "mesh.readers",
    "write_example": "examples",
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
    "make_mesh",
    "read_mesh",
    "read_result",
    "sample_hitting_times",
    "simulate",
    "verify",
    "write_example",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "examples":
        return import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'meshrates' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, f'api.{name}')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
