"""What kind of input a file is. This is decided here alone, by its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from meshrates.formats.adapter import adapters
from meshrates.model.discrete import DiscreteModel
from meshrates.model.network import NetworkFormat, network_format
from meshrates.support import progress
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike, existing_file, first_text

_TABLE = re.compile(
    r"^\s*(\[\[?\s*(mesh|species|regions|reactions|parameters|time|network)\s*[.\]]"
    r"|(mesh|species|network)(\.\w+)*\s*=)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class RecognisedFile:
    """A file with its reader. Whatever is nothing else is left to the mesh readers."""

    path: Path
    kind: Literal["export", "model file", "network", "mesh"]
    read_export: Callable[[Path], DiscreteModel] | None = None
    network_format: NetworkFormat | None = None

    def exported_model(self) -> DiscreteModel:
        if self.read_export is None:
            raise InputError(
                f"{self.path}: this is not a whole meshrates export. For rates that another tool "
                "made, use `meshrates audit`; for a mesh or a model file, `meshrates export`."
            )
        with progress.task(f"Reading {self.path.name}"):
            return self.read_export(self.path)


def recognise(source: PathLike) -> RecognisedFile:
    path = existing_file(source)
    for adapter in adapters().values():
        if adapter.read and adapter.recognises and adapter.recognises(path):
            return RecognisedFile(path, "export", read_export=adapter.read)
    start = first_text(path)
    is_markup = start.lstrip().startswith(("<", "{"))
    if path.suffix.lower() == ".toml" or (not is_markup and _TABLE.search(start)):
        return RecognisedFile(path, "model file")
    if found := network_format(path):
        return RecognisedFile(path, "network", network_format=found)
    return RecognisedFile(path, "mesh")
