"""The certificate of an operator's rates, given what is known here of how they were made."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.certificate.candidate import Candidate
from meshrates.certificate.certificate import ORIGINAL_MESH
from meshrates.certificate.certify import certify
from meshrates.certificate.meter import ErrorMeter
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.fem.voxels import Voxels
from meshrates.mesh.mesh import Mesh
from meshrates.rates.description import remedy
from meshrates.rates.methods import method_of
from meshrates.rates.operator import Operator, Part
from meshrates.support.arrays import Floats, Ints, Sparse

EXTERNAL = "external"  # the method of rates that another tool made


class Uncertified(NamedTuple):
    """The fields of an `Operator`, and those of its certificate that are not measured."""

    generator: Sparse
    volumes: Floats
    voxels: Ints
    parts: tuple[Part, ...]
    method: str
    settings: Mapping[str, Any]
    original_mesh: Mapping[str, Any] = {}

    @classmethod
    def of(cls, operator: Operator) -> "Uncertified":
        stated = operator.certificate
        labels = (
            stated.method,
            stated.settings,
            {key: getattr(stated, key) for key in ORIGINAL_MESH},
        )
        return cls(operator.generator, operator.volumes, operator.voxels, operator.parts, *labels)


def certified(
    mesh: Mesh, rates: Uncertified, basis: Sequence[Evidence] | VoronoiVoxels, meter: ErrorMeter
) -> Operator:
    """`basis` is the evidence of each moving part, or else the cells that the rates are from."""
    certificate = certify(mesh, candidate_of(mesh, rates, basis), meter)
    return Operator(rates.generator, rates.volumes, certificate, rates.voxels, rates.parts)


def candidate_of(
    mesh: Mesh, rates: Uncertified, basis: Sequence[Evidence] | VoronoiVoxels
) -> Candidate:
    evidence: Sequence[Evidence] = ()
    voxels, domain = Voxels(mesh), None
    if isinstance(basis, VoronoiVoxels):
        voxels = basis
        domain = basis.joined([part.cells for part in rates.parts if part.diffusion > 0])
    else:
        evidence = basis
    method = method_of(rates.method)
    return Candidate(
        generator=rates.generator,
        volumes=rates.volumes,
        voxels=rates.voxels,
        constants=_mean_constants(rates, voxels),
        diffusion=max(part.diffusion for part in rates.parts),
        evidence=evidence,
        voronoi_cells=domain,
        labels={
            "method": rates.method,
            "settings": dict(rates.settings),
            "cells": sum(len(part.cells) for part in rates.parts),
            "flips": sum(len(part.flips) for part in rates.parts),
            **rates.original_mesh,
        },
        remedy=remedy,
        on_flipped_triangles=method is not None and method.flips,
    )


def _mean_constants(rates: Uncertified, voxels: Voxels) -> Floats:
    if len(rates.parts) == 1:
        return np.full(len(rates.voxels), rates.parts[0].diffusion)
    shares = np.array([voxels.within(part.cells).shares[rates.voxels] for part in rates.parts])
    with np.errstate(invalid="ignore"):  # in a damaged file, a voxel may have no cell
        return np.asarray([part.diffusion for part in rates.parts] @ shares / shares.sum(axis=0))
