"""The discrete model of any source."""

from meshrates.api.arguments import (
    MeshLike,
    ModelLike,
    Quantity,
    Unit,
    Values,
    with_shared_arguments,
)
from meshrates.api.sources import Placement, load_source
from meshrates.model.discrete import DiscreteModel
from meshrates.model.overrides import Overrides
from meshrates.rates.settings import Settings


@with_shared_arguments
def load(
    source: ModelLike,
    *,
    mesh: "MeshLike | None" = None,
    mesh_unit: "Unit | None" = None,
    diffusion: "Quantity | None" = None,
    set: "Values | None" = None,
    molecules: float | None = None,
    keep: str | None = None,
    merge_vertices: bool = False,
    method: str | None = None,
    accuracy: float | str | None = None,
    max_voxels: int | None = None,
    drift_weight: float | None = None,
    norm: str | None = None,
    min_eigenvalue: float | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
) -> DiscreteModel:
    """Compute the discrete model of a source, or read it from an export.

    Parameters
    ----------
    {source}
    {placement}
    {overrides}
    {merge_vertices}
    {method}
    {refinement}
    {tuning}

    Returns
    -------
    DiscreteModel
        Voxels, certified rates, reactions and initial counts.

    Raises
    ------
    InputError
        For bad input, and for an argument that does not apply to this kind of source.

    Examples
    --------
    >>> model = meshrates.load(meshrates.write_example("diffusion", "demo"))
    >>> model.species_names, model.verdict
    (('A',), 'good')
    """
    settings = Settings.of(
        method=method,
        accuracy=accuracy,
        max_voxels=max_voxels,
        drift_weight=drift_weight,
        norm=norm,
        min_eigenvalue=min_eigenvalue,
        sweeps=sweeps,
        seed=seed,
    )
    overrides = Overrides(set, molecules, keep)
    placement = Placement(mesh, mesh_unit, diffusion, merge_vertices, overrides)
    return load_source(source, placement, settings).model
