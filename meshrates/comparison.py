"""The methods side by side, on one mesh."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from meshrates.certificate import hitting
from meshrates.certificate.certificate import Certificate
from meshrates.certificate.rebuilding import rebuild
from meshrates.certificate.step_response import StepResponse
from meshrates.errors import InputError
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.mesh.topology import boundary_facets
from meshrates.rates.factory import build_operator
from meshrates.rates.generator import assemble
from meshrates.rates.geometry import Geometry
from meshrates.rates.methods.local import local_tensors
from meshrates.rates.operator import Operator
from meshrates.rates.settings import METHODS, Settings, check_diffusion
from meshrates.support import progress
from meshrates.support.arrays import Floats, Sparse


@dataclass(frozen=True)
class MethodResult:
    """One row of a comparison. The last three are None unless they were asked for.

    Attributes
    ----------
    certificate, reason
        The certificate, or else why the method does not apply.
    eta_local
        eta_spectral of the tensors that the local backward analysis finds.
    step_response
        The columns are times, and the relative L2 error at each.
    """

    method: str
    certificate: Certificate | None = None
    reason: str | None = None
    eta_local: float | None = None
    step_response: Floats | None = None
    hitting_times: hitting.HittingTimes | None = None

    def to_json(self) -> dict[str, Any]:
        row = {} if self.certificate is None else self.certificate.to_json()
        response = self.step_response
        return row | {
            "method": self.method,
            "reason": self.reason,
            "eta_local": self.eta_local,
            "step_response": None
            if response is None
            else {"times": response[:, 0].tolist(), "errors": response[:, 1].tolist()},
            "hitting_times": None if self.hitting_times is None else asdict(self.hitting_times),
        }


@dataclass(frozen=True)
class Comparison:
    """A row for each method, and plain FEM's hitting times if those were asked for."""

    methods: tuple[MethodResult, ...]
    fem_hitting_times: hitting.HittingTimes | None = None

    def to_json(self) -> dict[str, Any]:
        fem = None if self.fem_hitting_times is None else asdict(self.fem_hitting_times)
        return {"methods": [row.to_json() for row in self.methods], "fem_hitting_times": fem}


def compare(
    mesh: Any,
    methods: Sequence[str] = METHODS,
    *,
    diffusion: float = 1.0,
    local: bool = False,
    step_response: bool = False,
    hitting_times: bool = False,
    drift_weight: float | None = None,
    norm: str = "frobenius",
    min_eigenvalue: float | None = None,
    sweeps: int = 5,
    seed: int = 0,
) -> Comparison:
    """Run each method on the whole mesh, with the settings of `jump_rates`.

    `local`, `step_response` and `hitting_times` add those measures to each row.
    """
    all_settings = [
        Settings(
            method=method,
            drift_weight=drift_weight if method == "dmbe" else None,
            norm=norm,
            min_eigenvalue=min_eigenvalue,
            sweeps=sweeps,
            seed=seed,
        )
        for method in ([methods] if isinstance(methods, str) else methods)
    ]
    check_diffusion(diffusion)
    mesh = read_mesh(mesh)
    fem = _fem_hitting_times(mesh, diffusion) if hitting_times else None
    rows = []
    with progress.task("Comparing the methods", len(all_settings)) as update:
        for settings in all_settings:
            try:
                operator = build_operator(mesh, [(mesh.cells, diffusion)], settings)
            except InputError as error:
                reason = str(error).removeprefix(f"{mesh.name}: ")
                rows.append(MethodResult(settings.method, reason=reason))
            else:
                rows.append(
                    _measured(mesh, operator, settings, local, step_response, hitting_times)
                )
            update(len(rows))
    return Comparison(tuple(rows), fem)


def _measured(
    mesh: Mesh, operator: Operator, settings: Settings, local: bool, step: bool, hits: bool
) -> MethodResult:
    certificate, extras = operator.certificate, dict[str, Any]()
    if local or step:
        rebuilt = rebuild(mesh, operator)
        geometry, solution = rebuilt.evidence[0].geometry, rebuilt.evidence[0].solution
    if local:
        found = local_tensors(geometry, solution.symmetric_weights, settings.sweeps, settings.seed)
        local_evidence = replace(rebuilt.evidence[0], solution=replace(solution, tensors=found))
        mean_square = geometry.measures @ local_evidence.cell_errors**2 / geometry.measure
        extras["eta_local"] = math.sqrt(mean_square)
    if step:
        response = StepResponse(rebuilt.reference)
        errors = response.errors(rebuilt.reference.matrix([solution.weights]))
        extras["step_response"] = np.column_stack([response.times / operator.diffusion, errors])
    # A voxel that nothing enters is never hit.
    if hits and _connected(operator.generator):
        extras["hitting_times"] = _hitting_times(mesh, operator.generator, operator.volumes)
    return MethodResult(settings.method, certificate, **extras)


def _fem_hitting_times(mesh: Mesh, diffusion: float) -> hitting.HittingTimes:
    hitting.check_size(mesh.name, len(mesh.points))
    geometry = Geometry.of(mesh.points, mesh.cells)
    terms = [(geometry, geometry.fem_weights, diffusion)]
    generator = assemble(terms, geometry.vertices, geometry.volumes)
    if not _connected(generator):
        raise InputError(f"{mesh.name}: hitting times need a mesh in one piece. Leave them out.")
    return _hitting_times(mesh, generator, geometry.volumes)


def _connected(generator: Sparse) -> bool:
    return bool(connected_components(generator, connection="strong")[0] == 1)


def _hitting_times(mesh: Mesh, generator: Sparse, volumes: Floats) -> hitting.HittingTimes:
    boundary = np.zeros(len(volumes), dtype=bool)
    boundary[boundary_facets(mesh.cells)] = True
    return hitting.hitting_times(generator, volumes, mesh.points, boundary)
