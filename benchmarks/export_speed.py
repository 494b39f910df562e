"""The whole command against Gmsh: python -m benchmarks.export_speed [--million] [POOR_MESH...].

Times are wall-clock, of fresh processes with the kernels cached. Gmsh's is that of generating the
same cube, without writing it. Each POOR_MESH, and a cube squashed to a tenth of its height, is
timed against a clean cube with as many cells.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.meshes import CACHE, gmsh_mesh
from benchmarks.tables import print_table

COMMAND = [sys.executable, "-m", "meshrates"]


def measured(command, repeats=3):
    """The least seconds, and the peak memory in GiB."""
    results = []
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"failed: {command}")
        results.append((time.perf_counter() - start, usage.ru_maxrss / 2**20))
    return min(seconds for seconds, _ in results), max(memory for _, memory in results)


def elsewhere(expression):
    """In a process of its own: a child's peak memory starts from that of its parent."""
    imports = "import meshrates; from benchmarks.meshes import *"
    return float(subprocess.check_output([sys.executable, "-c", f"{imports}; print({expression})"]))


def cube(vertices):
    elsewhere(f"gmsh_mesh('cube', {vertices}).stat().st_size")
    return gmsh_mesh("cube", vertices)


def squashed_cube(vertices):
    path = CACHE / f"squashed_{vertices}.msh"
    elsewhere(f"squash(Path({str(cube(vertices))!r}), Path({str(path)!r}))")
    return path


def count(path, what):
    return int(elsewhere(f"len(meshrates.read_mesh({str(path)!r}).{what})"))


def row(label, seconds, base, target):
    return [label, f"{seconds:.2f} s against {base:.2f} s", f"{seconds / base:.2f}", target]


def main(options, output):
    def export(mesh, repeats=3, *flags):
        return measured([*COMMAND, "export", mesh, "-o", output, *flags], repeats)

    path = CACHE / "cube_100000.msh"
    gmsh_seconds = min(
        elsewhere(f"generate('cube', 100_000, Path({str(path)!r}))") for _ in range(2)
    )
    seconds, memory = export(path)
    label = f"`export`, {count(path, 'points'):,} vertices"
    yield row(f"{label}, against Gmsh", seconds, gmsh_seconds, "0.6")
    yield ["Its peak memory", f"{memory:.2f} GiB", "", "1.5 GiB"]
    yield row(
        "`verify` against that `export`", measured([*COMMAND, "verify", output])[0], seconds, "0.5"
    )
    on_cells = export(path, 3, "--method", "voronoi")[0]
    yield row("`--method voronoi`, against Gmsh", on_cells, gmsh_seconds, "0.4")
    if options.million:
        path = cube(1_000_000)
        large_seconds, memory = export(path, 1)
        yield row(
            f"`export`, {count(path, 'points'):,} vertices, against the above",
            large_seconds,
            seconds,
            "13",
        )
        yield ["Its peak memory", f"{memory:.2f} GiB", "", "12 GiB"]
    for poor in [*options.poor_meshes, squashed_cube(30_000)]:
        cells = count(poor, "cells")
        clean = cube(1000 * round(cells / 5500))
        label = f"{poor.name} ({cells:,} cells)"
        label += f" against a cube ({count(clean, 'cells'):,})"
        yield row(label, export(poor, 2)[0], export(clean, 2)[0], "3")
    imports = measured([sys.executable, "-c", "import scipy.sparse.linalg, h5py, meshio"], 7)[0]
    small = cube(1000)
    label = (
        f"`export`, {count(small, 'points'):,} vertices, against importing SciPy, h5py and meshio"
    )
    yield row(label, export(small, 7)[0], imports, "4")
    yield row("`--help` against that import", measured([*COMMAND, "--help"], 7)[0], imports, "1")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("poor_meshes", nargs="*", type=Path)
    parser.add_argument("--million", action="store_true", help="add a million vertices (slow)")
    with tempfile.TemporaryDirectory() as folder:
        rows = list(main(parser.parse_args(), Path(folder) / "out.mat"))
    print_table("The whole command", ["Case", "Measured", "Ratio", "Target, at most"], rows)
