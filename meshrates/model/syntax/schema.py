"""The keys of a model, version 1. Quantities stay as written until the mesh's unit is known."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from meshrates.model.syntax.place import Keys, Place
from meshrates.support.errors import InputError, suggestion

VERSION = 1

T = TypeVar("T")


def _listed(value: Any) -> Any:
    plain = getattr(value, "magnitude", value)  # an array may have pint's units
    is_array = isinstance(plain, np.ndarray) and plain.ndim > 0
    return list(value) if is_array or isinstance(value, list | tuple | range) else [value]


Several = Annotated[list[T], BeforeValidator(_listed), Field(min_length=1)]
Names = Several[str]


class _StrictTable(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class MeshTable(_StrictTable):
    file: Any = None
    unit: Any = None
    merge_vertices: bool = False
    accuracy: Any = None


class RegionTable(_StrictTable):
    cells: Several[Any] | None = None
    facets: Several[Any] | None = None
    vertices: Several[Any] | None = None
    kind: Literal["cells", "facets"] | None = None
    boundary: Any = None
    between: Names | None = None
    where: str | None = None


class ReleaseTable(_StrictTable):
    count: Any = None
    concentration: Any = None
    at: Several[Any] | None = None
    regions: Names | None = Field(None, alias="in")


class SpeciesTable(_StrictTable):
    diffusion: Any = None
    regions: Names | None = Field(None, alias="in")
    initial: Any = None


class ReactionTable(_StrictTable):
    equation: str
    name: str | None = None
    rate: Several[Any] | None = None
    law: Several[str] | None = None
    regions: Names | None = Field(None, alias="in")


class BoundaryTable(_StrictTable):
    species: Names
    regions: Names = Field(alias="in")
    concentration: Any = None
    flux: Any = None


class StepsTable(_StrictTable):
    times: Several[Any] = Field(alias="from")
    value: Several[Any]


class TimeTable(_StrictTable):
    end: Any = None
    step: Any = None


class NetworkTable(_StrictTable):
    file: Annotated[str, BeforeValidator(lambda v: os.fspath(v) if hasattr(v, "stem") else v)]
    compartments: dict[str, Names] = {}
    diffusion: Any = None
    keep: Literal["concentrations", "counts"] | None = None
    molecules: Any = None
    set: dict[str, Any] = {}


class ModelTable(_StrictTable):
    version: Any = VERSION
    name: str | None = None
    mesh: MeshTable = Field(default_factory=MeshTable)
    network: NetworkTable | None = None
    regions: dict[str, RegionTable] = {}
    species: dict[str, SpeciesTable] = {}
    reactions: list[ReactionTable] = []
    boundaries: list[BoundaryTable] = []
    parameters: dict[str, Any] = {}
    time: TimeTable = Field(default_factory=TimeTable)


Table = TypeVar("Table", bound=_StrictTable)

_SYNONYMS = {
    "d": "diffusion",
    "region": "in",
    "regions": "in",
    "compartment": "in",
    "count": "initial",
    "concentration": "initial",
    "k": "rate",
    "propensity": "law",
    "path": "file",
    "dt": "step",
    "stop": "end",
    "times": "from",
    "walls": "boundaries",
}
_TYPES = {
    "string_type": "this must be text, in quotes.",
    "bool_type": "this must be true or false.",
    "bool_parsing": "this must be true or false.",
    "dict_type": "this must be a table of names and values, as in { name = ... }.",
    "too_short": "the list is empty. Fill it, or leave the key out.",
}


def model_table(content: Mapping[str, Any], place: Place) -> ModelTable:
    """The version comes first, since a later one may have keys that are unknown here."""
    if content.get("version", VERSION) not in (VERSION, str(VERSION)):
        raise (place / "version").error(
            f"this release reads version {VERSION} of the model file, not {content['version']!r}. "
            "Upgrade meshrates."
        )
    return checked(ModelTable, content, place)


def checked(table: type[Table], content: Any, place: Place) -> Table:
    """`content` as that kind of table, or an error that names its first mistake."""
    try:
        return table.model_validate(content)
    except ValidationError as error:
        # A misspelt key also makes the right one go missing, and is the better thing to report.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise _explained(table, first, place) from None


def _explained(table: type[_StrictTable], fault: Mapping[str, Any], place: Place) -> InputError:
    keys, kind = fault["loc"], fault["type"]
    for key in keys:
        place = place / key
    if kind == "extra_forbidden":
        known = _keys_at(table, keys[:-1])
        meant = _SYNONYMS.get(keys[-1].lower(), "")
        advice = suggestion(meant if meant in known else keys[-1], known)
        return place.error(f"unknown key '{keys[-1]}'. {advice}")
    if kind == "missing":
        return place.error(f"the key '{keys[-1]}' is missing. Add it.")
    if kind == "model_type":
        return place.error(
            f"this must be a table, with keys from: {', '.join(_keys_at(table, keys))}."
        )
    if kind == "list_type":
        return place.error(
            f"this must be a list. Begin each entry with [[{keys[-1]}]], in double brackets."
        )
    if kind == "literal_error":
        return place.error(f"this must be {fault['ctx']['expected']}, not {fault['input']!r}.")
    return place.error(_TYPES.get(kind, f"{fault['msg']}."))


def _keys_at(table: type[_StrictTable], keys: Keys) -> list[str]:
    if keys:
        annotation = table.model_fields[str(keys[0])].annotation
        inner = (annotation, *get_args(annotation))
        table = next(
            option
            for option in inner
            if isinstance(option, type) and issubclass(option, _StrictTable)
        )
    return [field.alias or name for name, field in table.model_fields.items()]
