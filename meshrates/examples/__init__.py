"""Starter models, each with its mesh."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from meshrates.support.errors import InputError, suggestion
from meshrates.support.files import PathLike, staged_files

_MESHES = {
    "diffusion": "coli.msh",
    "mincde": "coli.msh",
    "hes1": "stem_cell.msh",
    "puff": "stem_cell.msh",
}


def write_example(name: str, folder: PathLike, *, force: bool = False) -> Path:
    """Write a starter model and its mesh.

    Parameters
    ----------
    name
        "diffusion", "mincde", "hes1" or "puff".
    folder
        It is created if it does not exist.
    force
        Replace files of the same names that have been changed. Otherwise they are an error.

    Returns
    -------
    pathlib.Path
        Of the model file.

    Raises
    ------
    InputError
        For an unknown name, a folder that cannot be written, or a file that would be lost.

    Examples
    --------
    >>> meshrates.write_example("hes1", "demo").name
    'hes1.toml'
    """
    if name not in _MESHES:
        raise InputError(f"unknown example '{name}'. {suggestion(name, _MESHES)}")
    model = Path(folder) / f"{name}.toml"
    contents = {n: files(__name__).joinpath(n).read_bytes() for n in (model.name, _MESHES[name])}
    write_copies(contents, model.parent, force=force)
    return model


def write_copies(named: Mapping[str, bytes], folder: Path, *, force: bool) -> None:
    """Write files that we ship to a folder. One that differs is replaced only by `force`."""
    contents = {folder / name: data for name, data in named.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        changed = [t for t, data in contents.items() if t.is_file() and t.read_bytes() != data]
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Choose another place."
        ) from None
    if changed and not force:
        raise InputError(
            f"{changed[0]}: this file exists, and differs from ours. "
            "Choose another folder, or give --force to replace it."
        )
    with staged_files() as staging:
        for target, data in contents.items():
            staging.draft(target).write_bytes(data)
