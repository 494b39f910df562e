"""The certificate of rates that another tool made."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from meshrates.certificate.backward import Evidence
from meshrates.certificate.meter import ErrorMeter
from meshrates.certificate.solution import Solution
from meshrates.fem.geometry import Geometry, used_vertices
from meshrates.fem.linear_reference import LinearReference
from meshrates.linalg.laplacians import links, submatrix
from meshrates.mesh.mesh import Mesh
from meshrates.rates.certifying import EXTERNAL, Uncertified, certified
from meshrates.rates.operator import Operator, Part
from meshrates.rates.problem import Problem
from meshrates.rates.storage import store
from meshrates.support.arrays import Floats, Ints, Sparse
from meshrates.support.blas import one_blas_thread


@one_blas_thread()
def certify_rates(
    mesh: Mesh, parts: Sequence[tuple[Ints, float]], generator: Sparse, volumes: Floats
) -> Operator:
    """`parts` are simplices with their constants. The rates and volumes cover the whole mesh.

    The forward errors are those of the whole generator. The backward error is that of its jumps
    along the edges of `parts`, since no tensor can explain any other.
    """
    voxels = used_vertices(np.concatenate([cells for cells, _ in parts]), len(mesh.points))
    stored = [Part(constant, cells) for cells, constant in parts]
    moving = [index for index, part in enumerate(stored) if part.diffusion > 0]
    problems = [
        Problem(Geometry.of(mesh.points, stored[i].cells, by_position=True)) for i in moving
    ]
    geometries = [problem.geometry for problem in problems]
    constants = [stored[i].diffusion for i in moving]
    shares = [constant / max(constants) for constant in constants]
    meter = ErrorMeter(LinearReference(list(zip(geometries, shares, strict=True)), volumes)).start()
    flux = sparse.csr_array(sparse.diags_array(volumes) @ generator.T)
    evidence = []
    if np.isfinite(flux.data).all():
        split = _split_weights(flux, geometries, constants)
        for index, problem, weights in zip(moving, problems, split, strict=True):
            solution = problem.with_evidence(Solution(weights))
            evidence.append(Evidence(problem.geometry, solution, problem.drift))
            stored[index] = store(solution, problem.geometry, stored[index])
    own = sparse.csc_array(submatrix(sparse.csc_array(generator), voxels))
    settings = {"norm": "frobenius", "given_volumes": True}
    rates = Uncertified(own, volumes[voxels], voxels, tuple(stored), EXTERNAL, settings)
    return certified(mesh, rates, evidence, meter)


def _split_weights(
    flux: Sparse, geometries: Sequence[Geometry], constants: Sequence[float]
) -> list[Floats]:
    """Unit weights for each part. Parts that share an edge share its departure from FEM."""
    ends = [geometry.ends for geometry in geometries]
    parts = list(zip(ends, geometries, constants, strict=True))
    size = flux.shape[0]
    fem = sum(
        links(edges, constant * geometry.fem_weights, size) for edges, geometry, constant in parts
    )
    scale = sum(
        links(edges, constant * geometry.weight_scale, size) for edges, geometry, constant in parts
    )
    departure = flux - fem
    return [
        geometry.fem_weights[:, None]
        + (departure[edges.ravel(), edges[:, ::-1].ravel()]).reshape(-1, 2)
        * (geometry.weight_scale / sparse.csr_array(scale)[edges[:, 0], edges[:, 1]])[:, None]
        for edges, geometry, _ in parts
    ]
