"""Models from files: our own model file, or a reaction network that another tool wrote."""

import re
from dataclasses import replace

from meshrates.model.model import Model
from meshrates.support.files import PathLike, existing_file, first_text

_TABLE = re.compile(
    r"^\s*(\[\[?\s*(mesh|species|regions|reactions|parameters|time|network)\s*[.\]]"
    r"|(mesh|species|network)(\.\w+)*\s*=)",
    re.MULTILINE,
)


def is_model_file(path: PathLike) -> bool:
    """Whether `read_model` is the way to read this file."""
    path = existing_file(path)
    return path.suffix.lower() == ".toml" or bool(_TABLE.search(first_text(path)))


def read_model(path: PathLike, mesh: object = None) -> Model:
    from meshrates.model.planning import plan_model
    from meshrates.model.toml_file import read_toml

    path = existing_file(path)
    content, place = read_toml(path)
    if mesh is not None:
        content["mesh"] = {**content.get("mesh", {}), "file": mesh}
    blueprint = plan_model(content, path.stem, path.parent, place)
    return Model._of(replace(blueprint, files=(path, *blueprint.files)))
