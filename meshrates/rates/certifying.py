"""The certificate of an operator's rates, given what is known here of how they were made."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from meshrates.certificate.backward import Evidence
from meshrates.certificate.certify import Candidate, certify
from meshrates.certificate.meter import ErrorMeter
from meshrates.mesh.mesh import Mesh
from meshrates.rates.methods import METHODS, method_named
from meshrates.rates.operator import Operator, Part
from meshrates.support.arrays import Floats, Ints, Sparse

EXTERNAL = "external"  # the method of rates that another tool made


class Uncertified(NamedTuple):
    """The fields of an `Operator`, and the `method` and `settings` for its certificate."""

    generator: Sparse
    volumes: Floats
    voxels: Ints
    parts: tuple[Part, ...]
    method: str
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, operator: Operator) -> "Uncertified":
        labels = operator.certificate.method, operator.certificate.settings
        return cls(operator.generator, operator.volumes, operator.voxels, operator.parts, *labels)


def certified(
    mesh: Mesh, rates: Uncertified, evidence: Sequence[Evidence], meter: ErrorMeter
) -> Operator:
    candidate = Candidate(
        generator=rates.generator,
        volumes=rates.volumes,
        voxels=rates.voxels,
        diffusion=max(part.diffusion for part in rates.parts),
        evidence=evidence,
        labels={
            "method": rates.method,
            "settings": dict(rates.settings),
            "cells": sum(len(part.cells) for part in rates.parts),
            "flips": sum(len(part.flips) for part in rates.parts),
        },
        remedy=_remedy(rates),
        on_flipped_triangles=rates.method in METHODS and method_named(rates.method).flips,
    )
    certificate = certify(mesh, candidate, meter)
    return Operator(rates.generator, rates.volumes, certificate, rates.voxels, rates.parts)


def _remedy(rates: Uncertified) -> str:
    if rates.method not in METHODS:
        return "`meshrates audit --repair` replaces these rates with more accurate ones."
    if not method_named(rates.method).converges or rates.settings.get("drift_weight") is not None:
        return "The default method, auto, usually does better, and never cuts a mesh."
    return "Mesh it again with smaller or better shaped cells there, and with milder grading."
