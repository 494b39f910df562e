"""The methods side by side, on one mesh."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from meshrates.api.arguments import MeshLike, with_shared_arguments
from meshrates.certificate import hitting
from meshrates.certificate.certificate import VERDICTS, Certificate, Verdict, overall_verdict_of
from meshrates.certificate.step_response import StepResponse
from meshrates.fem.geometry import Geometry
from meshrates.linalg.generators import assemble, laplacian_of
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.mesh.topology import boundary_facets
from meshrates.model.bare import bare_constant
from meshrates.rates.methods import METHODS
from meshrates.rates.model_rates import whole_mesh_rates
from meshrates.rates.operator import Operator
from meshrates.rates.rebuilding import rebuild
from meshrates.rates.settings import Settings, check_diffusion
from meshrates.rates.solvers.patches import local_tensors
from meshrates.support import progress
from meshrates.support.arrays import Floats, Sparse
from meshrates.support.errors import InputError, warn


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

    @property
    def overall_verdict(self) -> Verdict | None:
        """The best that any of the methods reaches. None if none applies."""
        verdicts = [
            overall_verdict_of([row.certificate]) for row in self.methods if row.certificate
        ]
        return min(verdicts, key=VERDICTS.index, default=None)

    def to_json(self) -> dict[str, Any]:
        fem = None if self.fem_hitting_times is None else asdict(self.fem_hitting_times)
        return {
            "overall_verdict": self.overall_verdict,
            "methods": [row.to_json() for row in self.methods],
            "fem_hitting_times": fem,
        }


@with_shared_arguments
def compare(
    mesh: MeshLike,
    methods: str | Sequence[str] = METHODS,
    *,
    diffusion: float = 1.0,
    local: bool = False,
    step_response: bool = False,
    hitting_times: bool = False,
    drift_weight: float | None = None,
    norm: str | None = None,
    min_eigenvalue: float | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> Comparison:
    """Run several methods on the whole of one mesh.

    Parameters
    ----------
    mesh
        The path of a mesh file, a `meshio.Mesh` or a `Mesh`.
    methods
        Names as `jump_rates` takes them. By default all.
    diffusion
        The diffusion constant: a positive number.
    local, step_response, hitting_times
        Whether to add the local backward analysis, the error as a sharp pattern spreads, and the
        mean times to hit a voxel.
    {tuning}

    Returns
    -------
    Comparison
        Whose `methods` each have a `certificate`, or the `reason` why they do not apply.

    Raises
    ------
    InputError
        For a mesh that cannot be read, or a bad argument.

    Examples
    --------
    >>> mesh = meshrates.write_example("diffusion", "demo").with_name("coli.msh")
    >>> [row.certificate.verdict for row in meshrates.compare(mesh, ["auto", "nnfem"]).methods]
    ['good', 'poor']
    """
    common = Settings.of(norm=norm, min_eigenvalue=min_eigenvalue, sweeps=sweeps, seed=seed)
    names = [methods] if isinstance(methods, str) else methods
    all_settings = _with_drift_weight(
        [replace(common, method=name) for name in names], drift_weight
    )
    diffusion = bare_constant(diffusion)
    check_diffusion(diffusion)
    mesh = read_mesh(mesh)
    fem = _fem_hitting_times(mesh, diffusion) if hitting_times else None
    rows = []
    with progress.task("Comparing the methods", len(all_settings)) as update:
        for settings in all_settings:
            try:
                (operator,) = whole_mesh_rates(mesh, diffusion, settings).operators
            except InputError as error:
                reason = str(error).removeprefix(f"{mesh.name}: ")
                rows.append(MethodResult(settings.method, reason=reason))
            else:
                rows.append(
                    _measured(mesh, operator, settings, local, step_response, hitting_times)
                )
            update(len(rows))
    return Comparison(tuple(rows), fem)


def _with_drift_weight(all_settings: list[Settings], weight: float | None) -> list[Settings]:
    """The weight goes to each method that has one. Any other would refuse it."""
    weight = Settings.of(drift_weight=weight).drift_weight
    changed = [
        replace(settings, drift_weight=weight) if settings.has_drift_weight else settings
        for settings in all_settings
    ]
    if weight is not None and changed == all_settings:
        warn("none of these methods has a drift weight, so it was not used.")
    return changed


def _measured(
    mesh: Mesh, operator: Operator, settings: Settings, local: bool, step: bool, hits: bool
) -> MethodResult:
    certificate, extras = operator.certificate, dict[str, Any]()
    if local or step:
        rebuilt = rebuild(mesh, operator)
    if local and rebuilt.evidence:
        geometry, solution = rebuilt.evidence[0].geometry, rebuilt.evidence[0].solution
        found = local_tensors(geometry, solution.symmetric_weights, settings.sweeps, settings.seed)
        local_evidence = replace(rebuilt.evidence[0], solution=replace(solution, tensors=found))
        mean_square = geometry.measures @ local_evidence.cell_errors**2 / geometry.measure
        extras["eta_local"] = math.sqrt(mean_square)
    if step:
        response = StepResponse(rebuilt.reference)
        order = rebuilt.reference.vertices
        matrix = laplacian_of(
            operator.generator, order, operator.volumes[order] / operator.diffusion
        )
        errors = response.errors(matrix, operator.volumes[order])
        extras["step_response"] = np.column_stack([response.times / operator.diffusion, errors])
    # A voxel that nothing enters is never hit.
    if hits and _connected(operator.generator):
        extras["hitting_times"] = _hitting_times(mesh, operator.generator, operator.volumes)
    return MethodResult(settings.method, certificate, **extras)


def _fem_hitting_times(mesh: Mesh, diffusion: float) -> hitting.HittingTimes:
    hitting.check_size(mesh.name, len(mesh.points))
    geometry = Geometry.of(mesh.points, mesh.cells)
    terms = [(geometry.ends, diffusion * geometry.fem_weights)]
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
