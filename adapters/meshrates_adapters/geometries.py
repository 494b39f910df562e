"""Geometries in other tools' models. The readers are imported only when they are needed."""

from meshrates.formats.interface import GeometryFormat
from meshrates_adapters import networks
from meshrates_adapters.lazy import lazily

SBML = GeometryFormat(
    "an SBML Spatial file",
    networks.SBML.recognises,
    lazily(f"{networks.__name__}.sbml_geometry", "read_geometry"),
)
