"""SBML: Spatial with the rates in an annotation, and core with one species for each voxel."""

from collections.abc import Sequence
from pathlib import Path

from meshrates.formats.adapter import Adapter
from meshrates.model.discrete import DiscreteModel
from meshrates.support.files import Staging, first_text

# Each layout has a namespace of its own, which stays near the top when another tool saves the file.
SPATIAL_NAMESPACE = "urn:meshrates:sbml:1"
FLAT_NAMESPACE = "urn:meshrates:sbml-flat:1"

_HEAD_BYTES = 1 << 20  # room for the notes and annotations that editors put before ours


def _declares(path: Path, namespace: str) -> bool:
    head = first_text(path, _HEAD_BYTES)
    return "sbml " in head and (f'"{namespace}"' in head or f"'{namespace}'" in head)


def _write_spatial(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    from meshrates_adapters.sbml.spatial import write

    return write(model, target, staging)


def _read_spatial(path: Path) -> DiscreteModel:
    from meshrates_adapters.sbml.spatial import read

    return read(path)


def _write_flat(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    from meshrates_adapters.sbml.flat import write

    return write(model, target, staging)


def _read_flat(path: Path) -> DiscreteModel:
    from meshrates_adapters.sbml.flat import read

    return read(path)


SPATIAL = Adapter(
    description="SBML Spatial",
    suffixes=(".xml", ".sbml"),
    write=_write_spatial,
    recognises=lambda path: _declares(path, SPATIAL_NAMESPACE),
    read=_read_spatial,
)
FLAT = Adapter(
    description="SBML core, one species for each voxel",
    suffixes=(".xml", ".sbml"),
    write=_write_flat,
    recognises=lambda path: _declares(path, FLAT_NAMESPACE),
    read=_read_flat,
    by_suffix=False,
)
