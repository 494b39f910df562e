"""The geometry and evidence of a stored operator, rebuilt from the mesh and its parts."""

from dataclasses import dataclass

import numpy as np

from meshrates.certificate.backward import Evidence
from meshrates.fem.drift import Drift
from meshrates.fem.flips import replay
from meshrates.fem.geometry import Geometry
from meshrates.fem.linear_reference import LinearReference
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.topology import lumped_measures
from meshrates.rates.methods import method_of
from meshrates.rates.operator import Operator, Part
from meshrates.rates.storage import restore
from meshrates.support.errors import Mismatch


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """`parts` are those with a positive diffusion constant, and `evidence` is theirs, if any."""

    parts: list[Part]
    evidence: list[Evidence]
    reference: LinearReference


def rebuild(mesh: Mesh, operator: Operator) -> Rebuilt:
    parts = [part for part in operator.parts if part.diffusion > 0]
    if not parts or not all(0 <= part.diffusion < np.inf for part in operator.parts):
        raise Mismatch("the stored diffusion constants are not all finite and positive")
    geometries = [
        replay(Geometry.of(mesh.points, part.cells, by_position=True), part.flips) for part in parts
    ]
    if not all((geometry.measures > 0).all() for geometry in geometries):
        raise Mismatch("the stored cells are flat")
    if not all(np.isin(geometry.vertices, operator.voxels).all() for geometry in geometries):
        raise Mismatch("the stored cells lie outside the operator's voxels")
    volumes = np.zeros(len(mesh.points))
    volumes[operator.voxels] = operator.volumes
    method = method_of(operator.certificate.method)
    if has_no_evidence := method is not None and method.voronoi_cells:
        volumes = np.sum([lumped_measures(mesh.points, part.cells) for part in operator.parts], 0)
    shares = [part.diffusion / operator.diffusion for part in parts]
    reference = LinearReference(list(zip(geometries, shares, strict=True)), volumes)
    if has_no_evidence:
        return Rebuilt(parts, [], reference)
    evidence = [
        Evidence(geometry, restore(part, geometry), Drift(geometry))
        for part, geometry in zip(parts, geometries, strict=True)
    ]
    return Rebuilt(parts, evidence, reference)
