"""The methods. Each is the record `METHOD` in the file of its name, which is imported on use."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meshrates.rates.method import Method

# In the order in which `compare` shows them. The first is the default.
METHODS = (
    "auto", "dmbe", "voronoi", "delaunay", "mbe", "mbe-local", "nnfem", "fvm", "gfet", "viscosity",
    "nearest",
)  # fmt: skip


def method_of(name: str) -> "Method | None":
    """The record behind the name in a certificate, unless another tool made the rates."""
    return method_named(name) if name in METHODS else None


def method_named(name: str) -> "Method":
    """The record of one of `METHODS`."""
    record: Method = import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return record
