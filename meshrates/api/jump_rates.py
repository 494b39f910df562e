"""Certified rates for one species on a whole mesh."""

from meshrates.api.arguments import MeshLike, with_shared_arguments
from meshrates.certificate.verdict import faults
from meshrates.mesh.readers import read_mesh
from meshrates.model.bare import bare_constant
from meshrates.rates.model_rates import whole_mesh_rates
from meshrates.rates.operator import Operator
from meshrates.rates.settings import Settings
from meshrates.support.errors import warn


@with_shared_arguments
def jump_rates(
    mesh: MeshLike,
    *,
    diffusion: float = 1.0,
    method: str | None = None,
    drift_weight: float | None = None,
    norm: str | None = None,
    min_eigenvalue: float | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> Operator:
    """Compute certified jump rates for one species on a whole mesh.

    Parameters
    ----------
    mesh
        The path of a mesh file, a `meshio.Mesh` or a `Mesh`.
    diffusion
        The diffusion constant: positive, in the mesh's length unit squared per second.
    {method}
    {tuning}

    Returns
    -------
    Operator
        With `generator`, `volumes` and `certificate`. Invalid rates come with a warning.

    Raises
    ------
    InputError
        For a mesh that cannot be read, a bad argument, or a method that does not suit the mesh.

    Examples
    --------
    >>> square = meshrates.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> rates = meshrates.jump_rates(square, diffusion=2)
    >>> rates.generator.toarray()[:, 0].round(6).tolist()
    [-6.0, 3.0, 0.0, 3.0]
    """
    settings = Settings.of(
        method=method,
        drift_weight=drift_weight,
        norm=norm,
        min_eigenvalue=min_eigenvalue,
        sweeps=sweeps,
        seed=seed,
    )
    mesh = read_mesh(mesh)
    (operator,) = whole_mesh_rates(mesh, bare_constant(diffusion), settings).operators
    for fault in faults(operator.certificate):
        warn(f"{mesh.name}: {fault}")
    return operator
