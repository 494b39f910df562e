"""SBML: Spatial with the rates in an annotation, and core with one species for each voxel."""

import re
from pathlib import Path

from meshrates.formats.interface import FEATURES, Adapter, first_text, root_name
from meshrates_adapters.lazy import lazily

# Each layout has a namespace of its own, which stays near the top when another tool saves the file.
SPATIAL_NAMESPACE = "urn:meshrates:sbml:1"
FLAT_NAMESPACE = "urn:meshrates:sbml-flat:1"

_HEAD_BYTES = 1 << 20  # room for the notes and annotations that editors put before ours


def _declares(path: Path, namespace: str) -> bool:
    if root_name(first_text(path)) != "sbml":
        return False
    declaration = rf"""\sxmlns(:\S+)?\s*=\s*["']{namespace}["']"""
    return re.search(declaration, first_text(path, _HEAD_BYTES)) is not None


SPATIAL = Adapter(
    description="SBML Spatial",
    suffixes=(".xml", ".sbml"),
    write=lazily(f"{__name__}.spatial", "write"),
    recognises=lambda path: _declares(path, SPATIAL_NAMESPACE),
    read=lazily(f"{__name__}.spatial", "read"),
    holds=FEATURES,
)
FLAT = Adapter(
    description="SBML core, one species for each voxel",
    suffixes=(".xml", ".sbml"),
    write=lazily(f"{__name__}.flat", "write"),
    recognises=lambda path: _declares(path, FLAT_NAMESPACE),
    read=lazily(f"{__name__}.flat", "read"),
    by_suffix=False,
    holds=FEATURES,
)
