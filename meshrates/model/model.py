"""The model as users build it in Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from meshrates.model.blueprint import Blueprint
from meshrates.model.syntax.place import Place


class Model:
    """Species and reactions on a mesh, given with the keys of a model file.

    A quantity is a bare number, a text such as "2.5 um^2/s", or a pint quantity. The model is
    checked as it is made, and a mistake raises `InputError`.

    Parameters
    ----------
    mesh
        A path, a `Mesh` or a `meshio.Mesh`; or the table `{"file": ..., "unit": ...}`.
    unit
        The length unit of the mesh, such as "um".
    regions, species, reactions, parameters, time, network, name, version
        As in a model file.

    Examples
    --------
    >>> model = Model(
    ...     "cell.msh",
    ...     unit="um",
    ...     species={"A": {"diffusion": "2.5 um^2/s", "initial": "50 nM"}},
    ...     reactions=[{"equation": "A -> 0", "rate": "0.1 /s"}],
    ...     time={"end": "60 s", "step": "1 s"},
    ... )  # doctest: +SKIP
    """

    def __init__(
        self,
        mesh: object,
        *,
        unit: object = None,
        regions: Mapping[str, Mapping[str, Any]] | None = None,
        species: Mapping[str, Mapping[str, Any]] | None = None,
        reactions: Sequence[Mapping[str, Any]] | None = None,
        parameters: Mapping[str, Any] | None = None,
        time: Mapping[str, Any] | None = None,
        network: Mapping[str, Any] | None = None,
        name: str | None = None,
        version: int | None = None,
    ) -> None:
        from meshrates.model.planning.plan import plan_model

        mesh_table = dict(mesh) if isinstance(mesh, Mapping) else {"file": mesh}
        content = {
            "mesh": mesh_table if unit is None else {**mesh_table, "unit": unit},
            "regions": regions,
            "species": species,
            "reactions": reactions,
            "parameters": parameters,
            "time": time,
            "network": network,
            "name": name,
            "version": version,
        }
        given = {key: value for key, value in content.items() if value is not None}
        self._blueprint = plan_model(given, "model", Path(), Place("Model"))

    @classmethod
    def _of(cls, blueprint: Blueprint) -> "Model":
        model = cls.__new__(cls)
        model._blueprint = blueprint
        return model

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that were read to make the model."""
        return self._blueprint.files

    def __repr__(self) -> str:
        plan = self._blueprint
        return (
            f"<Model {plan.name!r}: {len(plan.species)} species and {len(plan.reactions)} "
            f"reactions on {plan.mesh.name}>"
        )
