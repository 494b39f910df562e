"""The model as users build it in Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from meshrates.mesh.mesh import Mesh, checksum
from meshrates.model.blueprint import Blueprint
from meshrates.model.overrides import Overrides
from meshrates.model.syntax.place import Place
from meshrates.support.files import PathLike

if TYPE_CHECKING:
    import meshio
    import pint

_Quantity: TypeAlias = "float | str | pint.Quantity[Any]"


class Model:
    """Species and reactions on a mesh, given with the keys of a model file.

    A quantity is a bare number, a text such as "2.5 um^2/s", or a pint quantity. Pass the model
    to `load`, `export` or `simulate`. They use the mesh as it is then, and check any edit to it.

    Parameters
    ----------
    mesh
        A path, a `Mesh` or a `meshio.Mesh`; or a table with that as "file", and optionally
        "unit", "merge_vertices" and "accuracy".
    unit
        The length unit of the mesh, such as "um". Quantities with units need it.
    regions
        A table for each name, with one of: "cells", "facets" or "vertices" (the mesh's tags or
        group names); "boundary" (True, or a region's name); "between" (two regions' names).
        With "vertices", "kind" may be "cells" or "facets". The mesh's named groups need no entry.
        "where", a condition such as "x < 0", narrows any of these, or else the whole mesh.
    species
        A table for each name: "diffusion" (a quantity; 0 if immobile), "in" (its regions; by
        default the whole mesh) and "initial". That is a count, a concentration, or a table with
        "count" or "concentration", and optionally a point "at" or regions "in". A concentration
        may be a formula in x, y and z, or a function of them. Either may be an array by vertex.
    reactions
        A table for each: "equation" (such as "A + B -> C" or "2 A <-> B"), either a mass-action
        "rate" or a formula "law" (a pair if reversible), and optionally "name" and "in".
    boundaries
        A table for each wall: "species", "in" (its regions), and either the "concentration" that
        is held there (0 absorbs) or an inward "flux".
    parameters
        A quantity for each name, for use in laws and in place of other quantities; or a table of
        the times "from" which it takes each "value".
    time
        The quantities "end" and "step" of the output times. By default they are chosen.
    network
        An SBML or StochSS network to import: "file", and optionally "compartments" (the regions
        of each), a default "diffusion", and "keep", "molecules" and "set" as for `load`.
    name
        The model's name in exports and reports; by default "model".
    version
        The version of the model file's syntax: 1, the default.

    Raises
    ------
    InputError
        For a mistake in the mesh or in any key, which the message names.

    Examples
    --------
    >>> _ = meshrates.write_example("diffusion", "demo")
    >>> meshrates.Model(
    ...     "demo/coli.msh",
    ...     unit="um",
    ...     species={"A": {"diffusion": "2.5 um^2/s", "initial": "50 nM"}},
    ...     reactions=[{"equation": "A -> 0", "rate": "0.1 /s"}],
    ...     time={"end": "60 s", "step": "1 s"},
    ... )
    <Model 'model': 1 species and 1 reactions on coli.msh>
    """

    def __init__(
        self,
        mesh: "PathLike | Mesh | meshio.Mesh | Mapping[str, Any]",
        *,
        unit: "str | pint.Unit | None" = None,
        regions: Mapping[str, Mapping[str, Any]] | None = None,
        species: Mapping[str, Mapping[str, Any]] | None = None,
        reactions: Sequence[Mapping[str, Any]] | None = None,
        boundaries: Sequence[Mapping[str, Any]] | None = None,
        parameters: "Mapping[str, _Quantity | Mapping[str, Any]] | None" = None,
        time: Mapping[str, _Quantity] | None = None,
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
            "boundaries": boundaries,
            "parameters": parameters,
            "time": time,
            "network": network,
            "name": name,
            "version": version,
        }
        self._keys = _copied({key: value for key, value in content.items() if value is not None})
        self._folder = Path.cwd()
        self._blueprint = plan_model(self._keys, "model", Path(), Place("Model"))
        # Cleaning copies some arrays and shares others, so an edit may show in either mesh.
        meshes = (mesh_table.get("file"), self._blueprint.mesh)
        self._checksums = {held: checksum(held) for held in meshes if isinstance(held, Mesh)}

    @classmethod
    def _of(cls, blueprint: Blueprint) -> "Model":
        model = cls.__new__(cls)
        model._blueprint, model._checksums = blueprint, {}
        return model

    def _current_blueprint(self) -> Blueprint:
        """The blueprint, planned anew after an edit: regions, rates and times follow the mesh."""
        from meshrates.model.planning.plan import plan_model

        for mesh, planned in self._checksums.items():
            if checksum(mesh) != planned:
                keys = self._keys | {"mesh": self._keys["mesh"] | {"file": mesh}}
                return plan_model(keys, "model", self._folder, Place("Model"))
        return self._blueprint

    def _with(self, overrides: Overrides) -> "Model":
        from meshrates.model.planning.plan import plan_model

        keys, place = overrides.applied(self._keys, Place("Model")), Place("Model")
        keys["mesh"] = keys["mesh"] | {"file": self._current_blueprint().mesh}
        return Model._of(plan_model(keys, "model", self._folder, place))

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


def _copied(value: Any) -> Any:
    """Nested tables and lists that the caller's later edits cannot reach. Meshes are not copied."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(getattr(value, "magnitude", value), np.ndarray):
        return value.copy()
    return [_copied(item) for item in value] if isinstance(value, list) else value
