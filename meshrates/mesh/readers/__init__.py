"""Reading meshes: `recognition` picks a reader, which makes a `RawMesh`, which is then cleaned."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from meshrates.mesh.cleaning import clean
from meshrates.mesh.defects import Defect
from meshrates.mesh.mesh import Mesh, checksum
from meshrates.mesh.readers import from_meshio
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.scanner import AGAIN
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.recognition import reader_for
from meshrates.support import progress
from meshrates.support.errors import InputError
from meshrates.support.files import PathLike

if TYPE_CHECKING:
    import meshio

# Every mesh that has been cleaned, with its checksum then and the files that it was read from.
_cleaned: WeakKeyDictionary[Mesh, tuple[int, tuple[Path, ...]]] = WeakKeyDictionary()


def read_mesh(source: "PathLike | Mesh | meshio.Mesh", *, merge_vertices: bool = False) -> Mesh:
    """Read, clean and check a mesh.

    Parameters
    ----------
    source
        The path of a mesh file, a `meshio.Mesh` or a `Mesh`. A file may be from Gmsh, VTK, XDMF,
        DOLFIN, Abaqus, COMSOL, TetGen or MATLAB, among others. A `Mesh` that this function
        returned is returned as it is, unless it has been edited since.
    merge_vertices
        True joins vertices that lie at the same place. False keeps them apart, with a warning.

    Returns
    -------
    Mesh
        With the vertices in their original order, and `notes` of what was changed.

    Raises
    ------
    InputError
        If the file cannot be read, or the mesh has a defect such as a flat or folded cell.

    Examples
    --------
    >>> _ = meshrates.write_example("diffusion", "demo")
    >>> mesh = meshrates.read_mesh("demo/coli.msh")
    >>> mesh.name, mesh.dimension
    ('coli.msh', 3)
    """
    files: tuple[Path, ...] = ()
    if isinstance(source, Mesh):
        if source in _cleaned and not merge_vertices and _cleaned[source][0] == checksum(source):
            return source
        with _errors_about(source.name):
            mesh, files = clean(source, merge_vertices=merge_vertices), source_files(source)
    elif isinstance(source, str | os.PathLike):
        mesh, files = _read_file(Path(source), merge_vertices)
    elif hasattr(source, "points") and hasattr(source, "cell_sets"):
        with _errors_about("mesh"):
            mesh = _finished(from_meshio.convert(source), "mesh", merge_vertices)
    else:
        raise InputError(
            f"A mesh must be a path, a meshio.Mesh or a Mesh, not {type(source).__name__}."
        )
    _cleaned[mesh] = checksum(mesh), files
    return mesh


def source_files(mesh: Mesh) -> tuple[Path, ...]:
    """The file that `read_mesh` read `mesh` from, and its companions. No output may replace one."""
    return _cleaned[mesh][1] if mesh in _cleaned else ()


def _read_file(path: Path, merge_vertices: bool) -> tuple[Mesh, tuple[Path, ...]]:
    with _errors_about(path), progress.task(f"Reading {path.name}"):
        source = Source(path)
        raw = import_module(f"{__name__}.{reader_for(source)}").read(source)
        files = tuple(dict.fromkeys(source.files))
        del source  # and with it the file's bytes
        return _finished(raw, path.name, merge_vertices), files


def _finished(raw: RawMesh, name: str, merge_vertices: bool) -> Mesh:
    mesh, numbers = raw.to_mesh(name)
    return clean(mesh, merge_vertices=merge_vertices or raw.always_merge, cell_numbers=numbers)


@contextmanager
def _errors_about(name: object) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # NaN and overflow are looked for explicitly
            yield
    except Defect as defect:
        raise InputError(f"{name}: {defect}") from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        # Damage that no reader foresaw. The cause is kept for whoever mends the reader.
        raise InputError(f"{name}: the mesh is malformed. {AGAIN}") from error
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error}).") from None
