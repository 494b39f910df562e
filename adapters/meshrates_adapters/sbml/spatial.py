"""SBML Spatial: the continuous model in standard SBML, and the exact one in an annotation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from meshrates.formats.interface import (
    Archive,
    DiscreteModel,
    InputError,
    Mismatch,
    Sparse,
    Staging,
    jumps_of,
    pack,
    unpack,
    warn,
)
from meshrates_adapters import rounding
from meshrates_adapters.read_errors import reporting_read_errors
from meshrates_adapters.sbml import SPATIAL_NAMESPACE, elements, fingerprints
from meshrates_adapters.sbml.annotation import Annotation, add_annotation, read_annotated
from meshrates_adapters.sbml.clock import from_time_zero

_NOTE = (
    "Written by meshrates. The annotation holds the exact mesh, voxel volumes, jump rates and "
    "certificates. The rest is the same reaction-diffusion model in standard SBML Spatial, for "
    "tools that discretise it in their own way."
)
_OTHER_TOOLS = "Spatial Model Editor and VCell get the continuous model, and make their own rates."
_NO_UNIT = "The mesh has no unit, so other tools are told that it is in µm. Nothing is converted."
_MATRIX_ARRAYS = ("first_jump", "destinations", "rates")


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    # Reading needs neither the geometry's compiled loops nor SciPy's image tools.
    from meshrates_adapters.sbml.continuous.layers import standard_layers

    if not len(model.mesh.cells):
        raise InputError(
            f"{target}: SBML Spatial needs a mesh, and this model is well mixed. "
            "Give --mesh, or use --format sbml-flat."
        )
    draft = staging.draft(target)
    sbml, limits = standard_layers(from_time_zero(model, target))
    for limit in limits:
        warn(f"{target}: for tools other than meshrates, {limit}")
    remarks = [] if model.unit else [_NO_UNIT]
    shortfalls = [f"Outside the annotation, {limit}" for limit in limits]
    elements.add_notes(sbml, [_NOTE, *remarks, *shortfalls])
    elements.drop_empty_lists(sbml)

    packed = pack(model)
    rates, rate_arrays = _pack_rates(model)
    sections = {
        "model": packed.document,
        "rates": rates,
        "seal": fingerprints.of_parts(sbml, packed.document),
    }
    add_annotation(sbml, SPATIAL_NAMESPACE, Annotation(sections, packed.arrays | rate_arrays))
    elements.save(sbml, draft)
    return [_OTHER_TOOLS, *remarks]


def read(path: Path) -> DiscreteModel:
    with reporting_read_errors(path):
        sbml, annotation = read_annotated(path, SPATIAL_NAMESPACE)
        document = annotation.sections["model"]
        generators = _unpack_rates(annotation, path)
        model = unpack(Archive(document, annotation.arrays), generators, path)
        fingerprints.check(annotation.sections["seal"], fingerprints.of_parts(sbml, document))
    return model


def _pack_rates(model: DiscreteModel) -> tuple[list[dict[str, Any]], dict[str, NDArray[Any]]]:
    """Each species' jumps as a factor times a matrix, which it shares where it can."""
    matrices: list[tuple[Sparse, float]] = []
    entries, arrays = [], {}
    for number, species in enumerate(model.species):
        own, constant = jumps_of(species.generator), max(species.diffusion) or 1.0
        for index, (matrix, its_constant) in enumerate(matrices):  # noqa: B007
            factor = constant / its_constant
            if rounding.rebuilds(matrix * factor, own):
                break
        else:
            index, matrix, factor = len(matrices), own, 1.0
            matrices.append((own, constant))
            for name, array in zip(
                _MATRIX_ARRAYS, (own.indptr, own.indices, own.data), strict=True
            ):
                arrays[f"{name}_{index}"] = array
        entries.append({"matrix": index, "factor": factor})
        arrays[f"last_bits_{number}"] = rounding.last_bits(matrix * factor, species.generator)
    return entries, arrays


def _unpack_rates(annotation: Annotation, path: Path) -> list[Sparse]:
    entries, arrays = annotation.sections["rates"], annotation.arrays
    matrices = {
        index: rounding.jumps_from_arrays(*(arrays[f"{name}_{index}"] for name in _MATRIX_ARRAYS))
        for index in {entry["matrix"] for entry in entries}
    }
    if any(entry["factor"] != 1 and not matrices[entry["matrix"]].nnz for entry in entries):
        raise Mismatch(f"{path}: the factor of an immobile species was changed. Export it again.")
    return [
        rounding.generator_from(
            matrices[entry["matrix"]] * float(entry["factor"]), arrays[f"last_bits_{number}"]
        )
        for number, entry in enumerate(entries)
    ]
