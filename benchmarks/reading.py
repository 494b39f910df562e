"""Reading and checking a Gmsh cube, beside meshio only reading it.

python -m benchmarks.reading [VERTICES ...]
"""

import contextlib
import io
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import meshio

from benchmarks.meshes import gmsh_mesh
from meshrates.mesh.readers import read_mesh

_GMSH = {"4.1 text": (4.1, 0), "4.1 binary": (4.1, 1), "2.2 text": (2.2, 0), "2.2 binary": (2.2, 1)}
_OTHERS = {"VTU": "vtu", "XDMF": "xdmf", "Abaqus": "inp", "DOLFIN XML": "xml"}
_MOST_VERTICES_FOR_OTHER_TEXT = 200_000


def files(vertices: int, folder: Path) -> Iterator[tuple[str, Path]]:
    import gmsh

    original = gmsh_mesh("cube", vertices)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(str(original))
    for label, (version, binary) in _GMSH.items():
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(folder / "cube.msh"))
        yield f"Gmsh {label}", folder / "cube.msh"
    gmsh.finalize()
    mesh = read_mesh(original)
    for label, suffix in _OTHERS.items():
        if suffix in ("vtu", "xdmf") or vertices <= _MOST_VERTICES_FOR_OTHER_TEXT:
            with contextlib.redirect_stderr(io.StringIO()):
                meshio.write_points_cells(
                    folder / f"cube.{suffix}", mesh.points, {"tetra": mesh.cells}
                )
            yield label, folder / f"cube.{suffix}"


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        read(path)
    return time.process_time() - start


def main(sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for _, path in files(500, Path(folder)):  # loads the kernels
            read_mesh(path)
        print("| Vertices | Format | MB | Read and checked, CPU s | meshio, read only | Ratio |")
        print("|---:|---|---:|---:|---:|---:|")
        for vertices in sizes:
            for label, path in files(vertices, Path(folder)):
                ours, theirs = cpu_seconds(read_mesh, path), cpu_seconds(meshio.read, path)
                size = path.stat().st_size + (
                    path.with_suffix(".h5").stat().st_size if label == "XDMF" else 0
                )
                print(
                    f"| {vertices:,} | {label} | {size / 1e6:.0f} | {ours:.2f} | {theirs:.2f} "
                    f"| {ours / theirs:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [100_000])
